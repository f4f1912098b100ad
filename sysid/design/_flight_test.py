"""The flight for which inputs are designed: one trim condition, its air and its sensors."""

import dataclasses
import math
from pathlib import Path
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
import scipy.fft
from jaxtyping import Float

from jaxnav import InputError, load_scenario, member_key, simulate_measurements
from jaxnav.aircraft import SURFACES, Aircraft, Trim, load_aircraft, trim
from jaxnav.campaign import Failure
from jaxnav.commands import suggestion
from jaxnav.sensors import FRAME_RATE, SAMPLE_RATE, Sensors
from jaxnav.simulation import Scenario, Simulator
from sysid.design._limits import excursions
from sysid.design._motion import (
    INPUT_RATE,
    INPUTS,
    QUIET_S,
    STEERING,
    Deflections,
    LinearResponse,
    Motion,
    recorded_motion,
)

SHORTEST_S, LONGEST_S = 15, 600
_FEEDBACKS = ("pilot", "autopilot", "none")
_STILL_AIR = {
    "wind": {"horizontal_sigma_m_s": 0.0, "vertical_sigma_m_s": 0.0, "file": None},
    "gusts": {"per_hour": 0.0},
    "turbulence": {"level": "none", "patches": []},
    "atmosphere": {"temperature_sigma_k": 0.0, "pressure_sigma_pa": 0.0},
}
_METRES_IN_A_DEGREE = 111_000
_PULSE = 1e-5
_WEATHER_MEMBERS = 12


class Gusts(NamedTuple):
    """The air's motion as white noise, which is how filter error sees it.

    Attributes:
        acceleration: The density of its acceleration forward, right and down, in m/s²/√Hz.
        roll_rate: The density of its rate about the roll axis, in rad/s/√Hz.
    """

    acceleration: Float[np.ndarray, " 3"]
    roll_rate: Float[np.ndarray, ""]


@dataclasses.dataclass(frozen=True)
class FlightTest:
    """A straight and level flight to which inputs are added. Make one with `FlightTest.of`.

    It lasts `QUIET_S` longer than the inputs at each end. Meanwhile a pilot loosely holds the
    course, the height and the airspeed.

    Attributes:
        aircraft: The aircraft, as far as it is known before the test.
        condition: Its trim.
        height: That of the trim, in metres.
        duration: The seconds that the inputs last.
        sensors: The errors of the sensors that log the test.
        has_pitot: Whether they include the airspeed.
        gusts: The roughness of the air.
        wind_peaks: The most that this air does to each of `WATCHED` in twelve flights without
            inputs, in the units of `Limits`.
        predict: A pure, differentiable function from `Deflections` to their `Motion`.
        base: The scenario that gives the air and the sensors.
        keys: The keys that turn `base` into this flight, apart from the inputs.
        input_paths: The files that it was read from, which a command must not overwrite.
    """

    aircraft: Aircraft
    condition: Trim
    height: float
    duration: int
    sensors: Sensors
    has_pitot: bool
    gusts: Gusts
    wind_peaks: Float[np.ndarray, " 12"]
    predict: LinearResponse
    base: str | Path
    keys: dict[str, Any]
    input_paths: tuple[Path | None, ...]
    _in_still_air: Simulator
    _in_weather: Simulator

    @staticmethod
    def of(
        aircraft: str | Path,
        duration: float = 60,
        airspeed: float | None = None,
        height: float = 1000.0,
        scenario: str | Path = "flight-test",
        imu: str | Path | None = None,
        feedback: str = "pilot",
    ) -> "FlightTest":
        """Trim the aircraft, and measure its response to each input in the simulator.

        Args:
            aircraft: A built-in aircraft's name, or the path of an aircraft file.
            duration: The whole seconds that the inputs last, from 15 to 600.
            airspeed: The true airspeed in m/s. By default it is the cruise speed.
            height: In metres above sea level, where the ground is taken to be.
            scenario: A built-in scenario or a file, of which only the air and the sensors count.
            imu: A grade of IMU or an IMU file, in place of the scenario's.
            feedback: Who holds the condition: "pilot", "autopilot" or "none".

        Raises:
            InputError: If an argument is wrong, or the aircraft cannot fly like this.
        """
        model = load_aircraft(aircraft)
        airspeed = float(model.cruise_airspeed if airspeed is None else airspeed)
        _check(duration, airspeed, height, feedback)
        trim(model, airspeed, height)  # so that a failure is not blamed on a waypoint
        seconds = round(duration) + 2 * QUIET_S
        base = load_scenario(scenario, {"model_errors": {"coefficients": "exact"}})
        keys = _keys(base, aircraft, seconds, airspeed, float(height), feedback)
        if imu is not None:
            base = base.with_options(imu=imu)  # it names the option if the grade is unknown
            # With a file's figures in place of its path, the written scenario runs anywhere.
            is_file = Path(imu).expanduser().is_file()
            keys["sensors"] = {"imu": base.file.sensors.imu.model_dump() if is_file else imu}
        idle = _with_script(keys, np.zeros((seconds * INPUT_RATE + 1, len(INPUTS))), every=seconds)
        # This makes the simulator record the air's motion.
        idle["navigation"] = {"wind_information": "ideal", "wind_file": None}
        loaded = load_scenario(scenario, idle)
        noisy = loaded.simulator()
        in_weather = _with_ideal_sensors(noisy)
        in_still_air = _with_ideal_sensors(load_scenario(scenario, idle | _STILL_AIR).simulator())
        predict = _measure_response(in_still_air, seconds)
        gusts, wind_peaks = _measure_weather(in_weather, seconds)
        return FlightTest(
            aircraft=model,
            condition=noisy.autopilot.trim,
            height=float(height),
            duration=round(duration),
            sensors=noisy.instruments.sensors,
            has_pitot=noisy.instruments.has_pitot,
            gusts=gusts,
            wind_peaks=wind_peaks,
            predict=predict,
            base=scenario,
            keys=keys,
            input_paths=(*loaded.input_paths, *base.input_paths),
            _in_still_air=in_still_air,
            _in_weather=in_weather,
        )

    @property
    def time_s(self) -> Float[np.ndarray, " samples"]:
        """The time of each sample of the inputs and of the motion, from the start of the flight."""
        return np.arange((self.duration + 2 * QUIET_S) * INPUT_RATE + 1) / INPUT_RATE

    def fly(self, deflections: Deflections, member: int | None = None) -> Motion:
        """Fly the inputs with the nonlinear model, and return its motion in NumPy.

        The air is still, or that of the scenario's `member` with the seed 0. If the aircraft is
        lost, the motion is NaN.
        """
        simulator = self._in_still_air if member is None else self._in_weather
        return _fly(simulator, deflections, member or 0)

    def scenario(self, deflections: Deflections) -> Scenario:
        """Return a scenario that flies these inputs, with the test's air and sensors."""
        return load_scenario(self.base, _with_script(self.keys, deflections))


def _check(duration: float, airspeed: float, height: float, feedback: str) -> None:
    if not (SHORTEST_S <= duration <= LONGEST_S and duration % 1 == 0):
        raise InputError(
            f"--duration is {duration:g}. Give whole seconds from {SHORTEST_S} to {LONGEST_S}, "
            "and repeat the test if you want more."
        )
    if not 0 < airspeed < math.inf:
        raise InputError(f"--airspeed is {airspeed:g}. Give a true airspeed above 0, in m/s.")
    if not 0 < height <= 20_000:
        raise InputError(f"--height is {height:g}. Give metres above sea level, up to 20,000.")
    if feedback not in _FEEDBACKS:
        raise InputError(f"--feedback: unknown '{feedback}'. {suggestion(feedback, _FEEDBACKS)}")


def _keys(
    base: Scenario,
    aircraft: str | Path,
    seconds: int,
    airspeed: float,
    height: float,
    feedback: str,
) -> dict[str, Any]:
    first = base.file.route.waypoints[0]
    start = {"latitude_deg": first.latitude_deg, "longitude_deg": first.longitude_deg}
    start |= {"height_m": height, "airspeed_m_s": airspeed}
    # Towards the equator, and so far that the aircraft never turns for home.
    reach = math.copysign(airspeed * (2 * seconds + 600) / _METRES_IN_A_DEGREE, first.latitude_deg)
    end = start | {"latitude_deg": round(first.latitude_deg - reach, 2)}
    return {
        "aircraft": str(aircraft),
        "duration_s": seconds,
        "record_interval_s": 1,
        **{events: [] for events in ("outages", "faults", "manoeuvres")},
        "route": {"yaw_damper": False, "ground_height_m": 0.0, "waypoints": [start, end]},
        "controls": {"feedback": feedback, "relative_to_trim": True, "script": []},
        "model_errors": {"coefficients": "exact"},
    }


def _with_script(keys: dict[str, Any], deflections: Deflections, every: int = 0) -> dict[str, Any]:
    """Return the keys with the inputs as a script, of all samples or one `every` few seconds."""
    names = [*(f"{surface}_deg" for surface in STEERING), "throttle"]
    units = [*[math.degrees(1)] * len(STEERING), 1.0]
    rows = list(enumerate((np.asarray(deflections, float) * units).tolist()))
    script = [
        {"time_s": sample / INPUT_RATE, **dict(zip(names, row, strict=True))}
        for sample, row in rows[:: every * INPUT_RATE or 1]
    ]
    no_file = dict.fromkeys(("file", "map", "file_start_s", "file_sha256"))
    return keys | {"controls": keys["controls"] | no_file | {"script": script}}


def _with_ideal_sensors(simulator: Simulator) -> Simulator:
    ideal = jax.tree.map(np.zeros_like, simulator.instruments.sensors)
    return eqx.tree_at(lambda each: each.instruments.sensors, simulator, ideal)


@jax.enable_x64(True)
def _simulate(simulator: Simulator, seconds: int, member: int) -> Any:
    key = member_key(0, member)
    return jax.device_get(simulate_measurements(simulator, key, seconds, 1 / FRAME_RATE))


def _fly(simulator: Simulator, deflections: Deflections, member: int = 0) -> Motion:
    assert simulator.script is not None
    offsets = np.zeros(simulator.script.offsets.shape)
    seconds = (len(offsets) - 1) // SAMPLE_RATE
    shape = (seconds * INPUT_RATE + 1, len(INPUTS))
    if np.shape(deflections) != shape:
        raise InputError(
            f"deflections: the shape is {np.shape(deflections)}. Give {shape}: a row for each of "
            "the test's time_s, and a column for each of aileron, elevator, rudder and throttle."
        )
    samples = np.arange(len(offsets)) * INPUT_RATE / SAMPLE_RATE
    places = *range(len(STEERING)), slice(len(SURFACES), None)
    for place, column in zip(places, np.asarray(deflections).T, strict=True):
        offsets.T[place] = np.interp(samples, np.arange(len(column)), column)
    scripted = eqx.tree_at(lambda each: each.script.offsets, simulator, offsets)
    flight = _simulate(scripted, seconds, member)
    motion = recorded_motion(flight.truth, flight.measurements, simulator.autopilot.trim)
    return jax.tree.map(lambda each: each * np.nan, motion) if flight.failure.any() else motion


def _measure_response(simulator: Simulator, seconds: int) -> LinearResponse:
    if failure := _simulate(simulator, seconds, 0).failure[-1]:
        raise InputError(
            f"Even without inputs, the flight of '{simulator.aircraft.name}' fails: "
            f"{Failure(failure).words}. Choose another --feedback, --airspeed or --height."
        )
    samples = seconds * INPUT_RATE + 1
    length = 2 * scipy.fft.next_fast_len(samples, real=True)
    idle = _fly(simulator, np.zeros((samples, len(INPUTS))))

    def spectrum(surface: int, sample: int) -> Motion:
        pulse = np.zeros((samples, len(INPUTS)))
        pulse[sample, surface] = _PULSE
        change = jax.tree.map(np.subtract, _fly(simulator, pulse), idle)
        # The pulse rises from the sample before, but the response to that is negligible.
        return jax.tree.map(lambda x: np.fft.rfft(x[sample:] / _PULSE, length, axis=0), change)

    # The pilot looks once a frame, so the response depends on when in a frame the pulse comes.
    phases = range(1, INPUT_RATE // FRAME_RATE + 1)
    means = [
        jax.tree.map(lambda *x: np.mean(x, axis=0), *(spectrum(surface, i) for i in phases))
        for surface in range(len(INPUTS))
    ]
    return LinearResponse(jax.tree.map(lambda *x: np.stack(x, axis=-1), *means))


def _measure_weather(simulator: Simulator, seconds: int) -> tuple[Gusts, Float[np.ndarray, " 12"]]:
    flights = [_simulate(simulator, seconds, member) for member in range(_WEATHER_MEMBERS)]
    if not (flights := [flight for flight in flights if not flight.failure.any()]):
        raise InputError(
            f"--scenario: '{simulator.aircraft.name}' is lost in its air even without inputs. "
            "Choose calmer air, a greater --height or another --feedback."
        )
    # The course is north or south, so north and east stand for forward and right.
    steps = np.concatenate([np.diff(flight.truth.wind_n, axis=0) for flight in flights])
    rolling = np.array([flight.measurements.wind_rate_b[:, 1:, 0] for flight in flights])
    each_second = rolling.reshape(-1, SAMPLE_RATE).mean(axis=1)
    gusts = Gusts(np.sqrt(FRAME_RATE * np.mean(steps**2, axis=0)), np.sqrt(np.mean(each_second**2)))
    at = simulator.autopilot.trim
    motions = (recorded_motion(flight.truth, flight.measurements, at) for flight in flights)
    moved = [excursions(0 * motion.controls, motion, at) for motion in motions]
    return gusts, np.abs(moved).max(axis=(0, 1))
