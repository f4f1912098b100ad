"""The statistics that the filters are tuned to, beyond those of the sensors."""

import math
from typing import NamedTuple

from jaxtyping import Array, Float

from jaxnav.arrays import Real, constant
from jaxnav.navigators._air import AirStatistics
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import SAMPLE_RATE

# The wind of 4.1.3 on top of any steady one, and the mean of its intermittent turbulence.
_USUAL_AIR = AirStatistics(
    steady_sigma=15.0,
    wind_sigma=5.0,
    vertical_sigma=1.0,
    wind_time=400.0,
    gust_sigma=1.0,
    gust_time=5.0,
)
# Keeps a filter alive in smooth air, in m/s.
_LEAST_GUST_SIGMA = 0.02
# What no coefficient explains, as densities: of a deflection in rad √s, and of a force in m/s² √s.
_SIMULATED_MISFIT, _REAL_MISFIT = (math.radians(0.02), 0.01), (math.radians(0.5), 0.2)


class Simulated(NamedTuple):
    """The statistics of a scenario."""

    wind_sigma: float
    vertical_sigma: float
    wind_time: float
    smooth: bool
    """It has neither turbulence nor gusts."""
    mass_sigmas: Float[Array, " points"]
    has_reference: bool


class Expectations(NamedTuple):
    air: AirStatistics
    mass_sigmas: Float[Array, " points"] | None
    """None stands for the aircraft's normal ones."""
    surface_noise: Real
    force_noise: Real
    """These two are the densities of the model's white errors."""


def expected_air(simulated: Simulated | None) -> AirStatistics:
    if simulated is None:
        return _USUAL_AIR
    return _USUAL_AIR._replace(
        wind_sigma=simulated.wind_sigma,
        vertical_sigma=simulated.vertical_sigma,
        wind_time=simulated.wind_time,
        gust_sigma=0.0 if simulated.smooth else _USUAL_AIR.gust_sigma,
    )


def expectations(air: AirStatistics, sensors: Sensors, simulated: Simulated | None) -> Expectations:
    air = air._replace(gust_sigma=math.hypot(air.gust_sigma, _LEAST_GUST_SIGMA))
    surface, force = _REAL_MISFIT if simulated is None else _SIMULATED_MISFIT
    return Expectations(
        AirStatistics(*map(constant, air)),
        None if simulated is None else simulated.mass_sigmas,
        constant(math.hypot(surface, sensors.surface.white / SAMPLE_RATE**0.5)),
        constant(force),
    )
