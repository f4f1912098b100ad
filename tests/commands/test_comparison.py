"""Several methods, their reported accuracy and `--set`, on a flight whose errors are known."""

import json
import warnings
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pymap3d
import pytest
from typer.testing import CliRunner

import jaxnav
from jaxnav.campaign._track import SIGMAS
from jaxnav.cli._app import app
from jaxnav.estimation._layout import diagonal
from jaxnav.motion import NavigationState
from jaxnav.navigators import Navigator, Solution
from jaxnav.navigators._methods import BUILTIN
from jaxnav.report._axes import method_colours
from jaxnav.report.flight._headline import flight_headline
from tests.support import with_plain_spaces

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
SPEED, OUTAGE = 60.0, (200.5, 300.5)
# The 95 % radius of a circular normal error, over its deviation.
CIRCLE = np.sqrt(-2 * np.log(0.05))


class Held(NamedTuple):
    navigation: NavigationState
    age: jax.Array


class LastFix(Navigator):
    """Stays at the last fix, so its error grows at the aircraft's speed. It claims 3030 m."""

    name = "last-fix"
    needs = frozenset()

    def init(self, guess):
        return Held(guess.navigation, jnp.zeros_like(guess.navigation.height))

    def step(self, state, measurements):
        gnss, packed = measurements.gnss, state.navigation.packed
        packed = packed.at[:2].set(jnp.where(gnss.valid[0], gnss.value[:2], packed[:2]))
        age = jnp.where(gnss.valid[0], 0.0, state.age + measurements.duration)
        return Held(NavigationState(packed), age)

    def variances(self, age):
        return jnp.stack([jnp.full_like(age, (3030 / CIRCLE) ** 2)] * 9)

    def solution(self, state):
        air, denied = state.navigation.velocity_n, state.age > 5
        covariance, left = diagonal(self.variances(state.age)), 1000 - state.age
        return Solution(state.navigation, 0 * air, air, denied, denied & False, covariance, left)


class Negative(LastFix):
    name = "<b>negative/$\\frac$"

    def variances(self, age):
        return super().variances(age).at[8].set(20.05 - age)


class Raising(LastFix):
    name = "raising"

    def step(self, state, measurements):
        raise ZeroDivisionError("a slip")


def write_log(path):
    """Due north at 1 Hz. The wind freshens by 10 m/s as the outage begins."""
    time = np.arange(401.0)
    latitude, longitude, _ = pymap3d.ned2geodetic(SPEED * time, 0 * time, 0, 0.1, 30.0, 1000.0)
    columns = {
        "time_s": time,
        "gnss_latitude_deg": latitude,
        "gnss_longitude_deg": longitude,
        "baro_altitude_m": 1000 + 0.1 * np.sin(time),
        "true_airspeed_m_s": SPEED - 10 * (time > 200) + 0.01 * np.sin(time),
        "magnetic_heading_deg": 358 + 0.01 * np.sin(time),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def navigate(log, methods, deny=OUTAGE, **options):
    return jaxnav.navigate(log, methods=methods, deny=deny, date="2026-07-01", **options)


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("comparison") / "log.csv")


@pytest.fixture(scope="module")
def run(log):
    methods = [LastFix, Raising, "dead-reckoning", Negative]
    return navigate(log, methods, sweep=6, export=["geojson"], out=log.parent)


def test_each_method_gives_what_it_gives_alone(run, log):
    alone = navigate(log, ["dead-reckoning"], sweep=6)
    assert alone.summary["methods"] == {"dead-reckoning": run.summary["methods"]["dead-reckoning"]}
    assert alone.summary["final_error_m"] == pytest.approx(10 * 100, rel=0.05)
    pd.testing.assert_frame_equal(alone.data, run.tracks["dead-reckoning"])


def test_the_first_method_has_the_plain_files_and_each_has_its_own(run, log):
    summary, folder = run.summary, log.parent
    assert json.loads((folder / "summary.json").read_text()) == summary
    assert summary["method"] == "last-fix"
    assert summary["methods"]["last-fix"].items() <= summary.items()
    assert (folder / "track.csv").read_bytes() == (folder / "track-last-fix.csv").read_bytes()
    assert len(list(folder.glob("track-*.csv"))) == 4
    reckoned = pd.read_csv(folder / "track-dead-reckoning.csv")
    pd.testing.assert_frame_equal(reckoned, run.tracks["dead-reckoning"], check_dtype=False)
    assert set(run.data) - set(reckoned) == {"radius_95_m", "rnav5_time_left_s", *SIGMAS}


def test_the_reported_accuracy_is_scored_against_the_withheld_fixes(run):
    (outage,) = run.summary["outages"]
    assert outage["final_error_m"] == pytest.approx(100 * SPEED, rel=0.001)
    assert outage["reported_radius_95_m"] == pytest.approx(3030, rel=0.001)
    assert outage["share_within_radius_95"] == 0.5
    assert outage["reported_rnav5_time_left_s"] == pytest.approx(999.5)
    (silent,) = run.summary["methods"]["dead-reckoning"]["outages"]
    assert (silent["reported_radius_95_m"], silent["share_within_radius_95"]) == (None, None)


def test_a_sweep_scores_each_outage_against_its_own_radius(run):
    def reported(name):
        rows = run.summary["methods"][name]["sweep"]["lengths"]
        return [(row["share_within_radius_95"], row["median_radius_95_m"]) for row in rows]

    held = (1, pytest.approx(3030, rel=0.001))
    assert reported("last-fix") == [held] * 3
    assert reported(Negative.name) == [held, (0, None), (0, None)]
    assert reported("dead-reckoning") == [(None, None)] * 3


def test_a_negative_variance_is_a_failure_from_which_on_fixes_are_outside(run):
    figures = run.summary["methods"][Negative.name]
    assert figures["failure"] == {"time_s": 220.1, "cause": "reported accuracy invalid"}
    (outage,) = figures["outages"]
    assert (outage["reported_radius_95_m"], outage["share_within_radius_95"]) == (None, 0.2)


def test_a_method_that_raises_fails_alone_and_is_named(run, log):
    figures = run.summary["methods"]["raising"]
    assert figures["failure"]["cause"] == "stopped by an error"
    assert (figures["worst_error_m"], figures["sweep"]["failed_outages"]) == (None, 6)
    assert any(w.startswith("For raising: ") and "a slip" in w for w in run.summary["warnings"])
    with pytest.raises(ZeroDivisionError):
        navigate(log, [Raising])


def test_the_report_gives_the_comparison_before_the_details(run, log):
    page = with_plain_spaces((log.parent / "report.html").read_text(encoding="utf-8"))
    order = [
        "Without GNSS, dead-reckoning stayed within 990 m",
        "last-fix reached 6.0 km",
        "With raising, navigation failed",
        "<td>raising (failed)</td>",
        "Error against time",
        "Error against outage length",
        "<td>50 %</td><td>16.7 min</td>",
        "<strong>last-fix</strong>",
        "<strong>&lt;b&gt;negative",
    ]
    places = [page.index(words) for words in order]
    assert places == sorted(places)
    assert "<b>" not in page


def test_where_the_log_has_no_fixes_the_radius_is_the_answer(log, tmp_path):
    table = pd.read_csv(log)
    table.loc[table["time_s"] > 300, ["gnss_latitude_deg", "gnss_longitude_deg"]] = np.nan
    table.to_csv(tmp_path / "log.csv", index=False)
    summary = navigate(tmp_path / "log.csv", ["dead-reckoning", LastFix], deny=None).summary
    assert "radius that last-fix reports reached 3.0 km" in flight_headline(summary)


def test_no_method_flies_unless_all_can(log, tmp_path):
    with pytest.raises(jaxnav.InputError, match=r"(?s)'ins' needs.*leave out ins: the other"):
        navigate(log, [Raising, "ins"], out=tmp_path, progress=pytest.fail)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["track.csv", "track-last-fix.csv", "track.kml", "summary.json", "report.html"]
)
def test_no_file_overwrites_the_log(log, tmp_path, name):
    (tmp_path / name).write_bytes(log.read_bytes())
    (tmp_path / "link.csv").symlink_to(tmp_path / name)
    with pytest.raises(jaxnav.InputError, match=f"{name} would overwrite"):
        navigate(tmp_path / "link.csv", [Raising, LastFix], export=["kml"], out=tmp_path)


def test_a_setting_reaches_the_method_and_can_be_given_back(log):
    patient = navigate(log, ["dead-reckoning"], settings={"gnss_timeout_s": 20})
    (span,) = patient.summary["denied_spans"]
    assert span["start_s"] == pytest.approx(220, abs=0.2)
    settings = patient.summary["settings"]
    assert (settings["dead_reckoning_heading"], settings["trim_calibration"]) == ("compass", True)
    again = navigate(log, ["dead-reckoning"], settings=settings)
    assert again.summary == patient.summary


def test_the_terminal_compares_and_any_failure_sets_the_status(log, tmp_path, monkeypatch):
    warnings.simplefilter("always", jaxnav.InputWarning)
    monkeypatch.setitem(BUILTIN, "raising", Raising)
    options = ["--method=dead-reckoning", "--method=raising", "--deny=200", "--set=turns=ignore"]
    result = CliRunner().invoke(app, ["navigate", str(log), *options, f"--out={tmp_path}"])
    assert result.exit_code == 1
    assert "Warning: For raising: " in result.stderr
    assert "raising (failed)" in result.stdout
    assert json.loads((tmp_path / "summary.json").read_text())["settings"]["turns"] == "ignore"


def test_a_method_keeps_its_colour_whatever_it_is_compared_with():
    colours = method_colours(["mine", *BUILTIN, "yours"])
    assert len(set(colours.values())) == len(colours)
    assert all(method_colours([name])[name] == colours[name] for name in BUILTIN)
