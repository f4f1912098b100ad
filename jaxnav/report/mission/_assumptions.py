"""What a mission's simulation assumed, in words."""

import contextlib
import math
from pathlib import Path

from jaxnav.files._text import printable
from jaxnav.report._tables import Notes, duration, rough_distance
from jaxnav.report.mission._text import Figures, ends_at_home
from jaxnav.sensors._descriptions import ImuTable, imu_grades
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import OWN

# How `jaxnav-sysid guess` begins its file.
_GUESS_MARK = b"# Guessed by"
_MOST_LISTED = 5
_ON_LOSS = {
    "carry-on": "It carries on along the route when GNSS is lost.",
    "return": "After {delay:g} s without GNSS it gives up the route and flies straight home.",
    "leave": "After {delay:g} s without GNSS it turns back until it has GNSS, and then flies home.",
}


def list_assumptions(summary: Figures, scenario: Scenario) -> Notes:
    mission, table = summary["mission"], scenario.file.mission
    assert table is not None
    steering = f"the solution of the method '{mission['steered_by']}'"
    steering = "the true position" if mission["steered_by"] == "truth" else steering
    on_loss = _ON_LOSS[table.on_gnss_loss].format(delay=table.gnss_loss_delay_s)
    endurance = (
        f" The median flight takes {duration(mission['median_flight_time_s'])}: check that against "
        "the endurance."
    ) * (mission["failed_members"] + mission["members_out_of_time"] < summary["members"])
    entries = [
        ("Aircraft", _aircraft(scenario)),
        ("GNSS", _gnss(scenario)),
        ("Autopilot", f"It steers by {steering}. {on_loss}"),
        ("Home", _home(mission)),
        ("Wind", _wind(scenario)),
        ("Sensors", _sensors(scenario)),
        *[("Mission file", " ".join(table.notes))] * bool(table.notes),
        (
            "Not modelled",
            "The battery, the take-off and the landing, terrain, and your autopilot's own "
            f"navigation and failsafes.{endurance}",
        ),
    ]
    return Notes("What was assumed", entries)


def _aircraft(scenario: Scenario) -> str:
    speeds = scenario._plan().airspeeds[1:]
    speed = "–".join(dict.fromkeys(f"{x:.3g}" for x in (speeds.min(), speeds.max())))
    text = f"'{scenario.aircraft_name}'"
    if scenario._aircraft_object is None:
        mass, span = scenario.aircraft.mass, scenario.aircraft.geometry.span_m
        total = mass.mass_kg + sum(point.mass_kg + point.fuel_kg for point in mass.points)
        text += f", of {total:,.4g} kg and {span:.3g} m of span,"
    text += f" flies at {speed} m/s."
    if _is_guessed(scenario):
        text += " Its model is a guess from handbook estimates, not a measurement."
    errors = scenario.file.model_errors.coefficients
    if errors == "exact" or scenario._lacks_uncertainty:
        return f"{text} The navigator knows its coefficients exactly, which is optimistic."
    size = f"from the uncertainty model '{Path(errors).name}'"
    if errors == OWN:
        size = "within the uncertainty that its file states"
    elif (percent := scenario.file.model_errors.percent) is not None:
        size = f"of {percent:g} % (1 σ)"
    return f"{text} A method that uses its model gets one with random errors {size}."


def _is_guessed(scenario: Scenario) -> bool:
    name = Path(scenario.file.aircraft).name
    paths = [path for path in scenario._read_paths if path.name == name]
    if paths and scenario._aircraft_object is None:
        with contextlib.suppress(OSError), paths[-1].open("rb") as file:
            return file.read(len(_GUESS_MARK)) == _GUESS_MARK
    return False


def _gnss(scenario: Scenario) -> str:
    causes = [
        f"from {duration(x.start)} "
        + ("to the end" if x.end >= scenario.duration else f"to {duration(x.end)}")
        for x in scenario.outages
    ]
    for number, area in enumerate(scenario.file.jammed_areas or (), 1):
        name = f"'{printable(area.name)}'" if area.name else f"jammed area {number}"
        start = f" from {duration(area.start_s)}" * bool(area.start_s)
        causes.append(f"in {name}{start}" + (f" until {duration(area.end)}" if area.end_s else ""))
    if not causes:
        return "It is never denied. Give --jam or --deny."
    more = f", and in {len(causes) - _MOST_LISTED:,} more cases" * (len(causes) > _MOST_LISTED)
    text = f"It is denied {', '.join(causes[:_MOST_LISTED])}{more}."
    if scenario.outages and "outages" in scenario._unset:
        return f"{text} This outage is a default. Give your own with --jam or --deny."
    return text + " A jammed area has sharp edges, and reaches every height." * bool(
        scenario.file.jammed_areas
    )


def _home(mission: Figures) -> str:
    home = mission["home"]
    text = (
        "A flight has got home if it truly is within "
        f"{rough_distance(home['radius_m'])} of its goal when its autopilot believes it is there."
    )
    if ends_at_home(mission):
        return text
    return (
        f"{text} This route ends {rough_distance(home['last_waypoint_distance_m'])} from home, so "
        f"the goal is its last waypoint, no. {mission['waypoints'][-1]['label']}. It is home only "
        "for a flight that gives up the route."
    )


def _wind(scenario: Scenario) -> str:
    wind, (north, east, _) = scenario.file.wind, scenario.file.wind.steady_m_s
    steady = (
        f"The wind is that of {Path(wind.file).name}" if wind.file else "There is no steady wind"
    )
    if north or east:
        bearing = math.degrees(math.atan2(-east, -north)) % 360
        blows = f"{math.hypot(north, east):.3g} m/s from {bearing:.0f}°"
        steady = f"{steady}, plus {blows}" if wind.file else f"A steady wind blows at {blows}"
    changing = (
        f" Each flight meets a random wind of {wind.horizontal_sigma_m_s:g} m/s (1 σ, north and "
        f"east), which changes over about {duration(wind.correlation_time_s)}."
    ) * bool(wind.horizontal_sigma_m_s)
    level = scenario.file.turbulence.level
    return f"{steady}.{changing} " + (
        "The air is smooth." if level == "none" else f"Turbulence is {level}."
    )


def _sensors(scenario: Scenario) -> str:
    sensors = scenario.file.sensors
    grades = [x for x, table in imu_grades().items() if ImuTable(**table) == sensors.imu]
    gyro, accelerometer = sensors.imu.gyro, sensors.imu.accelerometer
    imu = f"An IMU of {grades[0]} grade" if grades else "An IMU"
    pitot = "a pitot tube" if sensors.pitot else "no pitot tube"
    return (
        f"{imu} (gyros {gyro.noise_deg_sqrt_h:.3g} °/√h and {gyro.bias_deg_h:.3g} °/h, "
        f"accelerometers {accelerometer.noise_ug_sqrt_hz:.4g} µg/√Hz and "
        f"{accelerometer.bias_ug:.4g} µg), a barometer, a magnetometer and {pitot}."
    )
