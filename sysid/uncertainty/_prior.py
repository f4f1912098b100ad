"""What an engineer knows of an aircraft before its flight test."""

import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import DELTA_NAMES, Aircraft, DeltaModel, LinearModel
from jaxnav.arrays import constant
from jaxnav.navigators import AirStatistics
from jaxnav.simulation import Simulator
from sysid.models import Model, Parameters, Prior

# Handbook methods get a coefficient right to about a fifth. Those near zero get these deviations.
_RELATIVE_SIGMA = 0.2
_LEAST_SIGMA = {"drag_zero": 0.003, "induced_drag": 0.01, "side_zero": 0.005, "lift_zero": 0.04}
_LEAST_SIGMA |= {"roll_zero": 0.001, "yaw_zero": 0.001, "pitch_zero": 0.01, "pitch_alpha": 0.1}
_LEAST_SIGMA |= {"roll_r": 0.02, "yaw_p": 0.02}
_LEAST_DERIVATIVE_SIGMA = 0.005
# Shares of one engine's thrust, and of that thrust on the span.
_IDLE_THRUST_SIGMA, _ENGINE_MOMENT_SIGMA = 0.05, 0.01
# Even in still air the wind must be free to take up the errors of the INS. In rad²/s of the flow.
_LEAST_DIFFUSION = np.array([2e-8, 2e-8, 1e-9])


class DeltaAndMasses(Model):
    """The 24 Δ-coefficients of (4-2), and then the kilograms that are added at each point mass.

    They are named like `delta.lift_alpha` and `mass[0]`.

    Attributes:
        base: The aircraft that they are added to.
    """

    base: Aircraft

    @staticmethod
    def from_handbook(
        aircraft: Aircraft, linear: LinearModel, mass_sigmas: Float[Array, " points"]
    ) -> "DeltaAndMasses":
        """Give each coefficient a deviation of a fifth of its value in `linear`, with a floor."""
        nominal = dict(zip(DELTA_NAMES, np.abs(linear.coefficients), strict=True))
        thrust = nominal["thrust_throttle"]
        least = _LEAST_SIGMA | {"thrust_zero": _IDLE_THRUST_SIGMA * thrust}
        for name in ("engine_roll_throttle", "engine_yaw_throttle"):
            least[name] = _ENGINE_MOMENT_SIGMA * thrust * aircraft.span
        sigmas = {
            f"delta.{name}": max(_RELATIVE_SIGMA * value, least.get(name, _LEAST_DERIVATIVE_SIGMA))
            for name, value in nominal.items()
        }
        sigmas |= {f"mass[{index}]": sigma for index, sigma in enumerate(mass_sigmas)}
        priors = {name: Prior(0.0, sigma) for name, sigma in sigmas.items()}
        return DeltaAndMasses(Parameters.of(priors), aircraft)

    @property
    def mass_names(self) -> tuple[str, ...]:
        """The names of the masses."""
        return self.names[len(DELTA_NAMES) :]

    def aircraft(self, values: Float[Array, " parameters"]) -> Aircraft:
        """Return `base` with these Δ-coefficients and added masses."""
        count = len(DELTA_NAMES)
        return self.base.with_added_masses(values[count:]).with_delta(DeltaModel(values[:count]))


def expected_air(simulator: Simulator) -> AirStatistics:
    """Return the statistics of a simulator's wandering wind, for a `DeltaEkf`."""
    wind, speed = simulator.weather.wind, simulator.aircraft.cruise_airspeed
    least = np.sqrt(_LEAST_DIFFUSION * wind.correlation_time / 2) * speed
    horizontal, _, vertical = np.maximum(wind.sigma, least)
    air = AirStatistics(
        wind_sigma=horizontal, vertical_sigma=vertical, wind_time=wind.correlation_time
    )
    return AirStatistics(*map(constant, air))
