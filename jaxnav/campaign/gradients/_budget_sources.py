"""What can cause drift, and a factor on each of these sources.

A factor scales what happens in the simulation. What the filters are tuned to stays as it is.
"""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft._delta import DELTA_NAMES
from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign.gradients._slopes import Changes, Parameters
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.simulation._model_errors import CoefficientErrors, ModelUncertainty
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation.scenarios._scenario import Scenario

_SENSORS = (
    *("gyro", "accelerometer", "barometer", "airspeed", "magnetometer", "surface", "throttle"),
    *("gnss_horizontal", "gnss_vertical", "gnss_velocity"),
)
_OF_THE_MODEL = ("coefficients", "masses", "surface", "throttle")
# Which of the four initial errors each of `guess_sigmas` is.
_INITIAL = np.array([[0, 0, 0], [1, 1, 1], [2, 2, 3]])


class Source(NamedTuple):
    group: str
    name: str
    place: int
    """Within its whole group, of which a scenario may lack some."""


def sources_of(scenario: Scenario, campaign: Campaign) -> tuple[Source, ...]:
    """Those that the scenario has. A method that needs no controls flies no aircraft model."""
    file, sensors = scenario.file, campaign.simulator.instruments.sensors
    wind, gusts, day, initial = file.wind, file.gusts, file.atmosphere, file.initial_errors
    masses, errors = campaign.uncertainty
    points = [point.name for point in scenario.aircraft.mass.points]
    if scenario.aircraft_name != scenario.aircraft.name or len(points) != len(masses):
        points = [f"point {number + 1}" for number in range(len(masses))]  # an object names none
    coefficients = np.zeros(len(DELTA_NAMES)) if errors is None else np.column_stack(errors)
    sizes = {
        "wind": {
            "horizontal": wind.horizontal_sigma_m_s,
            "vertical": wind.vertical_sigma_m_s,
            "steady": wind.steady_m_s,
        }.items(),
        "rough_air": {
            "turbulence": file.turbulence.level != "none" or len(file.turbulence.patches),
            "gusts": gusts.per_hour * (gusts.horizontal_sigma_m_s + gusts.vertical_sigma_m_s),
        }.items(),
        "atmosphere": {
            "temperature": (day.temperature_offset_k, day.temperature_sigma_k),
            "pressure": (day.pressure_offset_pa, day.pressure_sigma_pa),
        }.items(),
        "coefficients": zip(DELTA_NAMES, coefficients, strict=True),
        "masses": zip(points, masses, strict=True),
        **{name: getattr(sensors, name)._asdict().items() for name in _SENSORS},
        "initial": {
            "position": initial.position_m,
            "velocity": initial.velocity_m_s,
            "tilt": initial.tilt_deg,
            "heading": initial.heading_deg,
        }.items(),
    }
    unused = [] if "controls" in campaign.navigators[0].needs else list(_OF_THE_MODEL)
    unused += [] if file.sensors.pitot else ["airspeed"]
    return tuple(
        Source(group, name, place)
        for group, named in sizes.items()
        for place, (name, size) in enumerate(named)
        if np.any(size) and group not in unused
    )


class Scales(Parameters):
    """Each change is added to a factor of one, at which the members are those of the campaign."""

    sources: tuple[Source, ...] = eqx.field(static=True)

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def affect_simulator(self) -> bool:
        return True

    def apply(self, changes: Changes, campaign: Campaign) -> Campaign:
        masses, errors = campaign.uncertainty
        if errors is not None:
            factors = self._factors(changes, "coefficients", len(DELTA_NAMES))
            errors = CoefficientErrors(errors.mean * factors, errors.root * factors[:, None])
        simulator = self._with_sensors(changes, self._with_weather(changes, campaign.simulator))
        # The guess's deviations also tune the filters, so only its draws are scaled.
        guess_scales = self._factors(changes, "initial", 4)[_INITIAL]
        return Campaign(
            dataclasses.replace(simulator, guess_scales=guess_scales),
            campaign.navigators,
            ModelUncertainty(masses * self._factors(changes, "masses", len(masses)), errors),
        )

    def _factors(self, changes: Changes, group: str, count: int) -> Float[Array, " count"]:
        picks = np.zeros((count, len(self)))
        for index, source in enumerate(self.sources):
            if source.group == group:
                picks[source.place, index] = 1
        return 1 + jnp.dot(picks, changes)

    def _with_weather(self, changes: Changes, simulator: Simulator) -> Simulator:
        horizontal, vertical, steady = self._factors(changes, "wind", 3)
        turbulence, gusts = self._factors(changes, "rough_air", 2)
        wind, day = simulator.weather.wind, self._factors(changes, "atmosphere", 2)
        wind = dataclasses.replace(
            wind,
            sigma=wind.sigma * jnp.stack([horizontal, horizontal, vertical]),
            steady_n=wind.steady_n * steady,
            gust_sigma=wind.gust_sigma * gusts,
        )
        return dataclasses.replace(
            simulator,
            weather=dataclasses.replace(simulator.weather, wind=wind, turbulence_scale=turbulence),
            atmosphere=Atmosphere(
                simulator.atmosphere.temperature_offset * day[0],
                simulator.atmosphere.pressure_offset * day[1],
            ),
            atmosphere_sigma=simulator.atmosphere_sigma * day,
        )

    def _with_sensors(self, changes: Changes, simulator: Simulator) -> Simulator:
        sensors = simulator.instruments.sensors
        nominal = {name: getattr(sensors, name) for name in _SENSORS}
        scaled = {
            name: sizes._make(map(jnp.multiply, sizes, self._factors(changes, name, len(sizes))))
            for name, sizes in nominal.items()
        }
        return eqx.tree_at(
            lambda at: at.instruments.sensors, simulator, dataclasses.replace(sensors, **scaled)
        )
