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
from jaxnav.campaign.gradients._tangents import Knobs, Turns
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.simulation._model_errors import CoefficientErrors
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation.scenarios._scenario import Scenario

_WEATHER = ("wind", "rough_air", "atmosphere")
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
    errors, points = campaign.coefficient_errors, scenario.aircraft.mass.points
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
        "masses": zip((point.name for point in points), campaign.mass_sigmas, strict=True),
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


class Scales(Knobs):
    """Each turn is added to a factor of one, at which the members are those of the campaign."""

    sources: tuple[Source, ...] = eqx.field(static=True)

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def move_the_truth(self) -> bool:
        return any(source.group in _WEATHER for source in self.sources)

    def turn(self, turns: Turns, campaign: Campaign) -> Campaign:
        errors, masses = campaign.coefficient_errors, campaign.mass_sigmas
        if errors is not None:
            factors = self._factors(turns, "coefficients", len(DELTA_NAMES))
            errors = CoefficientErrors(errors.mean * factors, errors.root * factors[:, None])
        return dataclasses.replace(
            campaign,
            simulator=self._with_sensors(turns, self._with_weather(turns, campaign.simulator)),
            mass_sigmas=masses * self._factors(turns, "masses", len(masses)),
            coefficient_errors=errors,
            # The guess's deviations also tune the filters, so only its draws are scaled.
            guess_scales=self._factors(turns, "initial", 4)[_INITIAL],
        )

    def _factors(self, turns: Turns, group: str, count: int) -> Float[Array, " count"]:
        factors = jnp.ones(count)
        for index, source in enumerate(self.sources):
            if source.group == group:
                factors = factors.at[source.place].add(turns[index])
        return factors

    def _with_weather(self, turns: Turns, simulator: Simulator) -> Simulator:
        horizontal, vertical, steady = self._factors(turns, "wind", 3)
        turbulence, gusts = self._factors(turns, "rough_air", 2)
        wind, day = simulator.weather.wind, self._factors(turns, "atmosphere", 2)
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

    def _with_sensors(self, turns: Turns, simulator: Simulator) -> Simulator:
        sensors = simulator.instruments.sensors
        nominal = {name: getattr(sensors, name) for name in _SENSORS}
        scaled = {
            name: sizes._make(map(jnp.multiply, sizes, self._factors(turns, name, len(sizes))))
            for name, sizes in nominal.items()
        }
        return eqx.tree_at(
            lambda at: at.instruments.sensors, simulator, dataclasses.replace(sensors, **scaled)
        )


def passes(sources: tuple[Source, ...]) -> list[Scales]:
    """The weather apart, since only its few tangents need go through the true flight."""
    weather = tuple(source for source in sources if source.group in _WEATHER)
    return [Scales(part) for part in (weather, sources[len(weather) :]) if part]
