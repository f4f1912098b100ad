from pathlib import Path

import numpy as np
import pytest

from jaxnav import InputError, InputWarning
from jaxnav.flights._columns import ACCELEROMETER, GNSS, GYRO, MAGNETOMETER
from jaxnav.flights._log import Log
from jaxnav.flights.checks._log import findings_of
from jaxnav.flights.checks._requirements import missing_columns, require_usable
from jaxnav.flights.readers._recording import Facts
from tests.flights.sortie import JET, LIGHT, MODEL, sortie

pytestmark = pytest.mark.filterwarnings("error")
ACCELEROMETER, GNSS, GYRO, MAGNETOMETER = map(list, (ACCELEROMETER, GNSS, GYRO, MAGNETOMETER))
EVERYTHING = {"imu", "controls", "barometer", "heading", "airspeed"}
FACTS = Facts("test", faster_controls="Raise LOG_RATE.")
GOOD = sortie(wind=8)


def log_of(table, facts=FACTS):
    return Log(Path("log.csv"), facts, table, {})


def changed(names, change, table=GOOD):
    table = table.copy()
    table[names] = change(table[names])
    return table


@pytest.mark.parametrize("kind", [MODEL, LIGHT, JET])
@pytest.mark.parametrize("absent", [[], GNSS[2:], GNSS[3:], ["baro_altitude_m"]])
def test_a_good_log_raises_no_alarm(kind, absent):
    table = sortie(kind, wind=0.55 * kind.cruise).drop(columns=absent)
    table[MAGNETOMETER] += [46000, -30000, 10000]
    table[GYRO] += 0.02
    assert findings_of(log_of(table)) == []


@pytest.mark.parametrize(
    ("names", "change", "absent", "message"),
    [
        (GYRO, np.degrees, [], "gyro_.*degrees a second"),
        (GYRO, np.radians, [], "gyro_.*made twice"),
        (ACCELEROMETER, lambda x: x / 9.81, [], "seems to be in g"),
        (ACCELEROMETER, lambda x: x / 0.3048, [], "ft/s²"),
        (ACCELEROMETER, lambda x: -x, [], "sign is wrong.*pointing down"),
        (ACCELEROMETER, lambda x: x + np.array([0, 0, 9.81]), [], "removed"),
        (ACCELEROMETER, lambda x: x.to_numpy()[:, ::-1], [], "axes are swapped"),
        ("elevator_rad", np.degrees, [], "elevator_rad.*degrees"),
        ("throttle", lambda x: 100 * x, [], "percent"),
        ("throttle", lambda x: 1000 + 1000 * x, [], "servo pulses"),
        (MAGNETOMETER, lambda x: x / 1e5, [], "suggests gauss"),
        (MAGNETOMETER, lambda x: x / 1e3, [], "suggests µT"),
        ("true_airspeed_m_s", lambda x: x * 1.944, [], "knots"),
        ("true_airspeed_m_s", lambda x: x * 3.6, GNSS[2:], "km/h"),
        (GNSS[3:], lambda x: x * 1.944, [], "gnss_vn_m_s.*knots"),
        ("baro_altitude_m", lambda x: x / 0.3048, [], "baro_altitude_m.*feet"),
        ("baro_altitude_m", lambda x: x / 0.3048, GNSS[3:], "baro_altitude_m.*feet"),
        ("baro_altitude_m", lambda x: x / 0.3048, GNSS[2:], "accelerometers imply.*feet"),
        ("baro_altitude_m", lambda x: 1013 - x / 8.3, [], "a pressure"),
        ("gnss_height_m", lambda x: x / 0.3048, GNSS[3:], "'gnss_height_m': .*feet"),
        (GNSS[:2], lambda x: x * 1e7, [], "1e-7 degrees"),
        (GNSS[:2], np.radians, [], "suggests radians"),
        ("time_s", lambda x: x * 1e3, [], "milliseconds.*is in seconds"),
        ("time_s", lambda x: x * 1e6, GNSS[2:], "microseconds"),
        ("time_s", lambda x: x * 1e6, [*GNSS[2:], "true_airspeed_m_s"], "is in seconds"),
        (GYRO, lambda x: x[::20], [], "fewer than two samples a second"),
    ],
)
def test_a_wrong_unit_is_named_and_refused(names, change, absent, message):
    table = changed(names, change).drop(columns=absent)
    needs = EVERYTHING if "true_airspeed_m_s" in table else EVERYTHING - {"airspeed"}
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        require_usable(log_of(table), needs, "fit")


def held(values, start, end):
    return values.mask(GOOD["time_s"].between(start, end)).ffill()


@pytest.mark.parametrize(
    ("names", "change", "message"),
    [
        ("gyro_y_rad_s", lambda x: 0.0, "'gyro_y_rad_s': frozen throughout"),
        ("baro_altitude_m", lambda x: held(x, 300, 380), "frozen from 300 to 380 s"),
        ("aileron_rad", lambda x: held(x, 300, 400), "'aileron_rad': frozen from 300"),
        ("elevator_rad", lambda x: x[::10], "only 2 new values.*Raise LOG_RATE"),
        ("elevator_rad", lambda x: x[::10].reindex(x.index).ffill(), "only 2 new.*LOG_RATE"),
        (GYRO, lambda x: x.drop(range(4001, 4060)), "no sample for 3.0 s after 200.0 s"),
        ("gyro_z_rad_s", lambda x: -x, "against the GNSS course"),
        ("gnss_vd_m_s", lambda x: -x, "positive up"),
    ],
)
def test_a_doubtful_channel_is_a_warning(names, change, message):
    table = changed(names, change).assign(time_s=GOOD["time_s"] + 5000)
    with pytest.warns(InputWarning, match=f"log.csv: .*{message}"):
        require_usable(log_of(table), EVERYTHING, "fit")


def test_what_is_normal_is_not_called_frozen():
    table = changed(["aileron_rad", "true_airspeed_m_s"], lambda x: held(x, 0, 100))
    table["baro_altitude_m"] = (table["baro_altitude_m"] / 7.62).round() * 7.62
    table["rudder_rad"] = 0.05 * table["time_s"].between(300, 302)
    require_usable(log_of(table.assign(throttle=0.7, flap_rad=0.0)), EVERYTHING, "fit")


def test_a_fault_stops_only_what_needs_the_channel():
    require_usable(log_of(changed("throttle", lambda x: 100 * x)), {"imu"}, "the method 'ins'")
    with pytest.warns(InputWarning, match="knots"):
        require_usable(log_of(changed("true_airspeed_m_s", lambda x: x * 1.944)), {"imu"}, "fit")


def test_wrong_units_show_in_straight_and_level_flight_too():
    level = sortie(LIGHT._replace(climb=0, turn_rate=0)).query("250 < time_s < 450")
    require_usable(log_of(level), EVERYTHING, "fit")
    with pytest.warns(InputWarning, match="as it would be in feet"):
        require_usable(log_of(changed("baro_altitude_m", lambda x: x / 0.3048, level)), (), "fit")
    yawing = changed(GYRO[2], lambda x: np.degrees(x + 0.003 * np.sin(level["time_s"] / 3)), level)
    with pytest.raises(InputError, match="stays straight"):
        require_usable(log_of(yawing), EVERYTHING, "fit")


def test_a_compass_in_radians_is_refused():
    heading = np.arctan2(GOOD["gnss_ve_m_s"], GOOD["gnss_vn_m_s"])
    require_usable(log_of(GOOD.assign(magnetic_heading_deg=np.degrees(heading))), EVERYTHING, "fit")
    with pytest.raises(InputError, match="suggests radians"):
        require_usable(log_of(GOOD.assign(magnetic_heading_deg=heading)), EVERYTHING, "fit")


def test_other_vehicles_are_refused():
    parked = GOOD.drop(columns="true_airspeed_m_s").copy()
    parked[GNSS[:2]] = parked[GNSS[:2]] * 1e-6 + [48, 11]
    parked[GNSS[3:5]] *= 0.01
    parked[GYRO] += np.random.default_rng(0).normal(0, 0.1, (len(parked), 3))
    for log, cause in [
        (log_of(GOOD[["time_s"]], Facts("test", other_vehicle="rover")), "'rover'"),
        (log_of(parked), "hovers for"),
        (log_of(GOOD.query("time_s < 120")), "never takes off"),
    ]:
        with pytest.raises(InputError, match=f"not a fixed-wing flight.*{cause}"):
            require_usable(log, {"imu"}, "fit")


@pytest.mark.parametrize(
    ("absent", "needs", "missing"),
    [
        (["rudder_rad", *GNSS[2:], *MAGNETOMETER], EVERYTHING, []),
        (["baro_altitude_m"], {"imu"}, []),
        (["baro_altitude_m", "gnss_height_m"], {"imu"}, ["baro_altitude_m"]),
        (["throttle", "aileron_rad"], {"controls"}, ["aileron_rad", "throttle"]),
        (["mag_z_nT"], EVERYTHING, ["mag_z_nT"]),
        (GYRO, {"airspeed", "heading"}, ["magnetic_heading_deg"]),
        (["true_airspeed_m_s"], {"airspeed", "heading"}, ["true_airspeed_m_s"]),
    ],
)
def test_missing_columns(absent, needs, missing):
    assert missing_columns(GOOD.drop(columns=absent), needs) == missing


def test_no_compass_is_a_warning_and_no_elevator_an_error():
    with pytest.warns(InputWarning, match="drifts with the gyros"):
        require_usable(log_of(GOOD.drop(columns=MAGNETOMETER)), EVERYTHING, "fit")
    with pytest.raises(InputError, match=r"fit needs .* missing or empty: elevator_rad"):
        require_usable(log_of(GOOD.drop(columns="elevator_rad")), EVERYTHING, "fit")
