"""What inputs are tuned for: accurate derivatives, or a model that navigates well."""

from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float

from jaxnav import InputError, load_scenario, member_key, run_navigator, simulate_measurements
from jaxnav.aircraft import Aircraft
from jaxnav.arrays import constant
from jaxnav.campaign import Failure
from jaxnav.earth import position_error_n
from jaxnav.navigators import InitialGuess, Navigator
from jaxnav.sensors import Measurements, within
from jaxnav.simulation import Scenario
from sysid.design._information import Information
from sysid.design._motion import STEERING, Motion
from sysid.models import Model

OUTAGE_S = 600
"""The seconds without GNSS in the flight of `drift_scenario`."""

_AXES = ("lift", "z", "side", "y", "roll", "pitch", "yaw")
_VARIABLES = ("alpha", "alpha_rate", "beta", "p", "q", "r", *STEERING)
# A derivative near zero counts as this share of its prior's deviation, or it would swamp the rest.
_LEAST_SIZE = 0.1
_AIDED_S, _RECORD_S = 120, 30
# In deviations of the prior.
_NUDGE = 1e-5


class RelativeSigma(eqx.Module):
    """The mean of the chosen parameters' σ, each over its own size. Use `RelativeSigma.of`.

    Attributes:
        information: That of the model and the flight test.
        places: The chosen parameters' places among the model's.
        sizes: What each one's σ is divided by.
    """

    information: Information
    places: tuple[int, ...] = eqx.field(static=True)
    sizes: Float[Array, " chosen"]

    @staticmethod
    def of(
        model: Model, information: Information, names: list[str] | None = None
    ) -> "RelativeSigma":
        """Return the goal for these of the model's `names`.

        By default they are the stability and control derivatives: the linear terms of lift, side
        force and the moments in the flow angles, the rates and the three surfaces, unless the
        aircraft's is zero or held.
        """
        prior = model.parameters
        values = {name: prior[name].mean for name in model.names if prior[name].sigma}
        if names is None:
            usual = (f"{axis}.{variable}" for axis in _AXES for variable in _VARIABLES)
            names = [name for name in usual if values.get(name)]
        if not names or set(names) - set(values):
            raise InputError(
                f"names: give some of the model's free parameters: {', '.join(values)}."
            )
        places = [model.names.index(name) for name in names]
        sizes = np.maximum(np.abs(prior.mean), _LEAST_SIZE * np.asarray(prior.sigma))[places]
        return RelativeSigma(information, tuple(places), sizes)

    def each(self, motion: Motion) -> Float[Array, " chosen"]:
        """Return the relative σ of each chosen parameter after a flight with this motion."""
        variances = self.information.covariance(motion).diagonal()[np.array(self.places)]
        return variances**0.5 / self.sizes

    def __call__(self, motion: Motion) -> Float[Array, ""]:
        """Return their mean."""
        return self.each(motion).mean()


class Drift(eqx.Module):
    """The RMS position error in metres that the fitted model's errors will cause without GNSS.

    Attributes:
        information: That of the model and the flight test.
        sensitivity: The result of `drift_sensitivity`.
    """

    information: Information
    sensitivity: Float[Array, "errors parameters"]

    def __call__(self, motion: Motion) -> Float[Array, ""]:
        """Return the drift of a model that is fitted to a flight with this motion."""
        covariance = self.information.covariance(motion)
        return ((self.sensitivity @ covariance) * self.sensitivity).sum() ** 0.5


def drift_scenario(aircraft: str | Path | Aircraft) -> Scenario:
    """Return the start of the thesis' route in still air, with ten minutes without GNSS."""
    changes = {
        "duration_s": _AIDED_S + OUTAGE_S,
        "outages": [{"start_s": _AIDED_S}],
        "wind": {"horizontal_sigma_m_s": 0.0, "vertical_sigma_m_s": 0.0},
        "model_errors": {"coefficients": "exact"},
        "navigation": {"add_on_covariance": False},
    }
    return load_scenario("smooth-air", changes).with_aircraft(aircraft)


@jax.enable_x64(True)
def drift_sensitivity(model: Model, scenario: Scenario) -> Float[np.ndarray, "errors parameters"]:
    """Return how the position of `covariance-free` moves with each parameter of its model.

    One member of the scenario is navigated again with each parameter nudged, which compiles much
    sooner than a gradient.

    Returns:
        The slopes north and east, every 30 s of the outages. They are scaled so that the norm of
        their product with a change of the parameters is the RMS horizontal change in metres.

    Raises:
        InputError: If the flight fails, or has no outage.
    """
    flight = simulate_measurements(scenario.simulator(), member_key(0, 0), scenario.duration)
    sigma = np.asarray(model.parameters.sigma)
    nudges = _NUDGE * np.where(sigma > 0, sigma, 1.0)
    values = np.asarray(model.parameters.mean) + np.r_[[0 * nudges], np.diag(nudges)]
    tracks = _navigate(model, values, scenario.navigator(), flight.guess, flight.measurements)
    denied = within(np.asarray(tracks.time_s[0]), scenario.outages)
    if failure := max(np.max(flight.failure), np.max(tracks.failure)):
        raise InputError(
            f"The drift of '{scenario.aircraft_name}' cannot be found, because its flight in "
            f"'{scenario.name}' fails: {Failure(failure).words}. Design for the derivatives."
        )
    if not denied.any():
        raise InputError(f"{scenario.name}: there is no drift without an outage. Add one.")
    positions = constant(np.moveaxis(tracks.solution.navigation.position[:, denied], -1, 0))
    moved = np.asarray(position_error_n(positions[:, 1:], positions[:, :1]))[:2]
    return np.hstack(list(moved)).T / nudges / np.sqrt(denied.sum())


@eqx.filter_jit
def _navigate(
    model: Model, values: Array, navigator: Navigator, guess: InitialGuess, measured: Measurements
) -> Any:
    def navigate(values: Array) -> Any:
        own = navigator.with_aircraft(model.aircraft(values))
        return run_navigator(own, guess, measured, _RECORD_S)

    return jax.vmap(navigate)(values)
