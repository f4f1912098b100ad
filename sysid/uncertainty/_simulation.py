"""One simulated flight test and its identification, as pure functions of a key."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxnav import InputError, simulate_measurements
from jaxnav.aircraft import DELTA_NAMES, SURFACES, DeltaModel, LinearModel, linear_model
from jaxnav.arrays import Flag, constant
from jaxnav.commands import suggestion
from jaxnav.simulation import (
    CoefficientErrors,
    ModelErrors,
    ModelUncertainty,
    Scenario,
    Simulator,
    draw_model_errors,
)
from sysid.data import FlightData, choose_frame_rate
from sysid.estimators import (
    DeltaEkf,
    EquationError,
    Estimate,
    Estimator,
    FilterError,
    OutputError,
    identify,
)
from sysid.models import Prior
from sysid.uncertainty._prior import DeltaAndMasses, expected_air

KINDS = ("optimistic", "conservative")
_BY_LIKELIHOOD = {each.name: each for each in (OutputError, FilterError, EquationError)}
ESTIMATORS = (DeltaEkf.name, *_BY_LIKELIHOOD)
# What a linear model leaves out of a conventional aircraft's drag, side force, lift, roll, pitch
# and yaw, over its envelope.
_NONLINEARITY = 0.01, 0.01, 0.03, 0.002, 0.01, 0.002


class FlightTestMember(NamedTuple):
    """One member of a `SimulatedIdentification`, before it flies."""

    true: Float[Array, " parameters"]
    """The true aircraft's values of the model's parameters."""
    model: DeltaAndMasses
    """The means of its priors are the wrong first guess."""
    simulator: Simulator
    """It flies the true aircraft."""
    key: PRNGKeyArray


class SimulatedIdentification(eqx.Module):
    """A flight test with its estimator. Its functions are pure, and need float64.

    Example:
        ```python
        trial = SimulatedIdentification.of(load_scenario("flight-test"), plant=True)
        with jax.enable_x64(True):
            member = trial.draw(jax.random.key(0))
            estimate, failure = trial.identify(member)
            error = estimate.values - member.true
        ```

    Attributes:
        simulator: The nominal aircraft with its manoeuvres, weather and sensors.
        linear: The linear model that touches the aircraft's at the first waypoint.
        model: What is identified, with its priors.
        mass_sigmas: The deviations in kg of the true aircraft's point masses.
        estimator: A `DeltaEkf`, or one for `sysid.estimators.identify`.
        plant: Whether the first guess is wrong because the true aircraft has Δ-coefficients.
        seconds: The length of the flight.
        frame_rate: That of the `FlightData` in Hz.
    """

    simulator: Simulator
    linear: LinearModel
    model: DeltaAndMasses
    mass_sigmas: Float[Array, " points"]
    estimator: DeltaEkf | Estimator
    plant: Flag | bool
    seconds: int = eqx.field(static=True)
    frame_rate: float = eqx.field(static=True)

    @staticmethod
    @jax.enable_x64(True)
    def of(
        scenario: Scenario, kind: str = "optimistic", estimator: str = "ekf", plant: bool = False
    ) -> "SimulatedIdentification":
        """Prepare a scenario as `sysid.uncertainty` does, which has the same arguments."""
        check_choices(kind, estimator)
        simulator, is_linear = scenario.simulator().without_outages(), kind == "conservative"
        aircraft, masses = simulator.aircraft, scenario.model_uncertainty().mass_sigmas
        linear = linear_model(aircraft, simulator.autopilot.trim)
        base = linear.applied_to(aircraft) if is_linear else aircraft
        model = DeltaAndMasses.from_handbook(base, linear, masses)
        chosen: DeltaEkf | Estimator
        if estimator == DeltaEkf.name:
            known = simulator.instruments.sensors, simulator.magnetic, expected_air(simulator)
            chosen = DeltaEkf(*known, considered=model.mass_names)
            sigma = _NONLINEARITY if is_linear else chosen.structure_sigma
            chosen = dataclasses.replace(chosen, structure_sigma=constant(sigma))
        else:
            chosen = _BY_LIKELIHOOD[estimator]()
            if is_linear:  # a wrong structure would drag the masses beyond any possible value
                model = model.fix(dict.fromkeys(model.mass_names, 0.0))
        rate = choose_frame_rate(float(aircraft.cruise_airspeed), float(aircraft.span))
        return SimulatedIdentification(
            simulator, linear, model, masses, chosen, bool(plant), scenario.duration, rate
        )

    def draw(self, key: PRNGKeyArray) -> FlightTestMember:
        """Draw one member's masses and coefficients. `member_key` gives a campaign's keys."""
        count, prior = len(DELTA_NAMES), self.model.parameters
        standard = CoefficientErrors(jnp.zeros(count), jnp.eye(count))
        masses, normal = draw_model_errors(ModelUncertainty(self.mass_sigmas, standard), key)
        assert normal is not None
        # Uniform within one deviation, because the tails of a normal draw would not fly.
        error = prior.sigma[:count] * erf(normal.values / np.sqrt(2))
        planted = jnp.where(self.plant, error, 0.0)
        aircraft = ModelErrors(masses, DeltaModel(planted)).apply(self.simulator.aircraft)
        simulator = dataclasses.replace(self.simulator, aircraft=aircraft)
        guess = jnp.asarray(prior.mean).at[:count].set(planted - error)
        model = eqx.tree_at(lambda model: model.parameters.mean, self.model, guess)
        return FlightTestMember(jnp.concatenate([planted, masses]), model, simulator, key)

    def fly(self, member: FlightTestMember) -> tuple[FlightData, Int[Array, ""]]:
        """Return the flight as its sensors show it, and the aircraft's first `Failure`, or 0."""
        flown = simulate_measurements(member.simulator, member.key, self.seconds, self.seconds)
        flight = FlightData.from_measurements(
            flown.measurements,
            self.simulator.instruments.sensors,
            guess=flown.guess,
            magnetic=self.simulator.magnetic,
            frame_rate=self.frame_rate,
        )
        return flight, flown.failure[-1]

    def identify(self, member: FlightTestMember) -> tuple[Estimate, Int[Array, ""]]:
        """Fly a member, and identify it from its measurements and its first guess alone.

        Returns:
            The estimate, and the true aircraft's first `Failure`, or 0.
        """
        if isinstance(self.estimator, DeltaEkf):
            return self.estimator.identify_simulated(*member[1:], self.seconds)
        flight, failure = self.fly(member)
        offset = Prior(0.0, self.simulator.instruments.sensors.surface.flicker)
        priors = [{f"trim.{surface}": offset for surface in SURFACES[:3]}]
        return identify(member.model, flight, self.estimator, priors=priors), failure


def check_choices(kind: str, estimator: str) -> None:
    for option, value, choices in ("kind", kind, KINDS), ("estimator", estimator, ESTIMATORS):
        if value not in choices:
            raise InputError(f"--{option}: unknown '{value}'. {suggestion(value, choices)}")
