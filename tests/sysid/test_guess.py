"""An aircraft from four numbers: its file, its performance, its uncertainty and its refusals."""

import itertools
import math
import tomllib

import numpy as np
import pytest
from ambiance import Atmosphere
from typer.testing import CliRunner

import sysid
from experiments._known_aircraft import MAIN, read_known
from experiments.guess import GROUPS, draw_sizes, read_terms
from jaxnav import InputError, InputWarning
from jaxnav.aircraft import DELTA_NAMES, format_aircraft_file, linearise, read_aircraft_file, trim
from sysid.cli import _app
from sysid.models import model_from_guess
from tests.sysid.test_airframe import noisy_flight

UAV = {"mass": 5.0, "span": 2.1, "wing_area": 0.55, "cruise_speed": 18.0}
CESSNA = {"mass": 1000.0, "span": 10.9, "wing_area": 16.2, "cruise_speed": 55.0}
ignore_doubts = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")


@pytest.mark.parametrize("size", [UAV, CESSNA], ids=["electric", "fuel"])
def test_the_command_writes_the_file_with_each_numbers_origin(size, tmp_path):
    options = [f"--{key.replace('_', '-')}={value}" for key, value in size.items()]
    result = CliRunner().invoke(_app, ["guess", *options, f"--out={tmp_path / 'mine.toml'}"])
    assert result.exit_code == 0
    assert "Stall speed" in result.stdout
    assert "Warning" not in result.output
    assert read_aircraft_file(tmp_path / "mine.toml") == sysid.guess(**size, name="mine").file
    lines = (tmp_path / "mine.toml").read_text("utf-8").partition("[controls]")[0].splitlines()
    for above, line in itertools.pairwise(lines):
        key, _, value = line.partition(" = ")
        if value.strip("[], 0.") and not line.startswith("#") and '"' not in value:
            assert above.startswith("#") or key == "format_version"


def test_notes_and_names_stay_text():
    file = sysid.guess(**UAV, name='[x] = "1" # ü').file
    text = format_aircraft_file(file, notes={"name": "one\n[two]", "aerodynamics.roll.p": "\x00"})
    assert tomllib.loads(text) == tomllib.loads(format_aircraft_file(file))
    assert "# one\n# [two]\nname = " in text


def test_the_stated_performance_is_that_of_the_model():
    found = sysid.guess(**UAV, height=1500)
    aircraft, speed = found.aircraft, UAV["cruise_speed"]
    level = trim(aircraft, speed, 1500)
    assert level.controls == pytest.approx([0, 0, 0, 0, found.throttle], abs=0.002)
    for rate, throttle in (0.97 * found.climb_rate, 1), (-0.97 * found.sink_rate, 0):
        steep = trim(aircraft, speed, 1500, math.asin(rate / speed))
        assert steep.controls[-1] == pytest.approx(throttle, abs=0.04)
    trim(aircraft, 1.01 * found.stall_speed, 1500)
    with pytest.raises(InputError, match="angle of attack"):
        trim(aircraft, 0.97 * found.stall_speed, 1500)
    lift = 2 * 5 * 9.81 / (Atmosphere(1500).density[0] * 0.55 * found.stall_speed**2)
    assert 1.1 < lift < 1.4


@ignore_doubts
def test_all_sizes_trim_and_their_quick_modes_are_damped():
    for size in draw_sizes(seed=1, count=12):
        aircraft = sysid.guess(**size, fuel=0).aircraft
        roots = np.linalg.eigvals(
            linearise(aircraft, trim(aircraft, size["cruise_speed"], 3000))[0]
        )
        # Only the spiral may diverge, as in most real aircraft.
        assert (roots.real[roots.imag != 0] < 0).all()
        assert (roots.real > 0).sum() <= 1
        if size["mass"] < 25:
            trim(aircraft, size["cruise_speed"], 500, math.atan(0.2))
            trim(aircraft, 1.4 * size["cruise_speed"], 500)


def test_the_intervals_hold_known_aircraft_and_tell_each_sign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inside = []
    for size, true in map(read_known, GROUPS["first"]):
        file = sysid.guess(**size).file
        terms, sigma = read_terms(file), file.uncertainty.sigma
        inside += [abs(true[key] - terms[key]) < 1.96 * sigma[key] for key in MAIN]
        assert all(sigma[key] < 0.55 * abs(terms[key]) for key in MAIN if key != "yaw_p")
    assert np.mean(inside) >= 0.9


def test_drawn_models_keep_their_trim():
    found = sysid.guess(**UAV)
    terms, root = read_terms(found.file), np.asarray(found.aircraft.delta_root)
    deltas = root @ np.random.default_rng(0).normal(size=(24, 2000))
    drawn = {name: terms.get(name, 0) + x for name, x in zip(DELTA_NAMES, deltas, strict=True)}
    lift = drawn["lift_zero"] - drawn["lift_alpha"] * drawn["pitch_zero"] / drawn["pitch_alpha"]
    level = 2 * 5 * 9.81 / (Atmosphere(500).density[0] * 0.55 * 18**2)
    assert np.mean((level / 1.3**2 < lift) & (lift < level / 0.8**2)) > 0.8


def test_a_fit_takes_its_priors_but_allows_for_a_logs_own_zeros():
    file = sysid.guess(**CESSNA).file
    prior = model_from_guess([noisy_flight(55.0, engines=1)], file).model.parameters
    for key in MAIN:
        expected = read_terms(file)[key], file.uncertainty.sigma[key]
        assert prior[key.replace("_", ".")][:2] == pytest.approx(expected)
    assert prior["pitch.zero"].sigma > math.radians(5) * abs(prior["pitch.elevator"].mean)
    assert prior["roll.zero"].sigma > math.radians(5) * prior["roll.aileron"].mean
    drag = sysid.guess(**CESSNA).sink_rate / 55
    assert prior["thrust.level"].mean == pytest.approx(drag, rel=0.25)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"span": 2100}, "--span is 2100"),
        ({"span": 83}, "--span is in m"),
        ({"wing_area": 55}, "--wing-area in m²"),
        ({"mass": 5000}, "--mass is in kg"),
        ({"mass": math.nan}, "--mass is nan"),
        ({"cruise_speed": 10}, "stall at about 1[01]"),
        ({"cruise_speed": 65}, "knots or km/h"),
        ({"height": 12_000}, "--height"),
        ({"fuel": 900}, "--fuel is 900"),
        ({"name": "a\nb"}, "--name"),
        ({"out": "mission.plan"}, r"ends in \.toml"),
    ],
)
def test_slips_are_refused(changes, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        sysid.guess(**UAV | {"out": "plane.toml"} | changes)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(("speed", "words"), [(35, "knots"), (13, "little margin")])
def test_a_doubtful_speed_gets_a_warning(speed, words):
    with pytest.warns(InputWarning, match=words):
        sysid.guess(**UAV | {"cruise_speed": speed})
