import pytest

from jaxnav import InputError
from jaxnav.aircraft import load_aircraft, trim
from jaxnav.aircraft._file import BUILTIN_FOLDER
from tests.support import aircraft_file

# The published inertia of the Skywalker X8, whose principal moments no body can have.
X8 = {"xx": 1.229, "yy": 0.1702, "zz": 0.8808, "xz": 0.9343}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a["geometry"].update(spam_m=9), "geometry: unknown key 'spam_m'.*'span_m'"),
        (lambda a: a["geometry"].pop("chord_m"), "geometry.chord_m: is missing"),
        (lambda a: a["geometry"].update(span_m=True), "span_m.*valid number"),
        (lambda a: a["mass"].update(mass_kg=-1), "mass.mass_kg.*greater than 0"),
        (lambda a: a["mass"].update(mass_kg=float("nan")), "mass.mass_kg.*finite"),
        (lambda a: a["mass"].update(inertia_kg_m2=X8), "inertia_kg_m2: no body has this inertia"),
        (lambda a: a["aerodynamics"]["lift"].update(alfa=1), "lift: unknown variable.*'alpha'"),
        (lambda a: a["aerodynamics"]["lift"].update({"alpha^1": 1}), "given twice"),
        (lambda a: a["aerodynamics"].pop("side"), "all of drag, side and lift"),
        (lambda a: a["engines"][0].update(kind="rocket"), r"engines\[1\].*from: propeller"),
        (lambda a: a.update(format_version=2), "Upgrade jaxnav"),
        (lambda a: a.pop("format_version"), "format_version = 1"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(tmp_path, change, message):
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        load_aircraft(aircraft_file(tmp_path, "navion", change))


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'beaver'"):
        load_aircraft("beavr")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(tmp_path, encoding):
    text = (BUILTIN_FOLDER / "navion.toml").read_text(encoding="utf-8").replace("\n", "\r\n")
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert load_aircraft(tmp_path / "a.toml").span == 10.18


@pytest.mark.parametrize(
    ("change", "airspeed", "cause"),
    [
        (lambda a: None, 20, "angle of attack"),
        (lambda a: a["engines"][0].update(power_w=20e3), 54, "throttle of"),
        (lambda a: a["aerodynamics"]["pitch"].update(zero=0.6), 54, "of elevator"),
        (lambda a: a["aerodynamics"].update(yaw={"zero": 0.01}), 54, "balances yaw"),
    ],
)
def test_an_aircraft_that_cannot_be_trimmed_says_why(tmp_path, change, airspeed, cause):
    aircraft = load_aircraft(aircraft_file(tmp_path, "navion", change))
    with pytest.raises(InputError, match=f"'navion' cannot be trimmed.*{cause}"):
        trim(aircraft, airspeed, 0)


def test_an_aircraft_without_a_rudder_trims(tmp_path):
    def remove_rudder(content):
        for axis in ("side", "roll", "yaw"):
            del content["aerodynamics"][axis]["rudder"]

    found = trim(load_aircraft(aircraft_file(tmp_path, "navion", remove_rudder)), 53.64, 0)
    assert (found.alpha, found.controls[2]) == pytest.approx((0, 0), abs=2e-3)
