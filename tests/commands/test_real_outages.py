"""Outages that are in the log itself, references, and the split of errors, on a known flight."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxnav
from jaxnav.cli._app import app
from jaxnav.commands.recorded._reference import read_reference
from tests.commands.test_comparison import LastFix
from tests.commands.test_dead_reckoning import AIRSPEED, DAY, POSITION, flight
from tests.support import with_plain_spaces

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
# From 200 s on, the wind grows by this many m/s towards the east, unseen by any sensor.
GUST = 10.0
GROUND = AIRSPEED * np.exp(1j * np.pi / 4) + 5 - 8j + GUST * 1j
# After 100 s, seen from the aircraft: ahead, and to the right.
MISS = 100 * GUST * 1j * np.exp(-1j * np.angle(GROUND))


@pytest.fixture(scope="module")
def whole():
    table = flight()[:400].copy()
    table[POSITION[1]] += np.degrees(GUST * np.maximum(table["time_s"] - 200, 0) / 6379137)
    return table


def without_gnss(table, start, end):
    table = table.copy()
    table.loc[table["time_s"].between(start, end, inclusive="neither"), POSITION] = np.nan
    return table


def as_track(table):
    return table[["time_s", *POSITION]].rename(columns=lambda name: name.removeprefix("gnss_"))


def navigate(table, methods=("dead-reckoning",), **options):
    return jaxnav.navigate(table, methods=methods, date=DAY, **options)


def test_errors_are_split_along_and_across_the_true_track(whole):
    summary = navigate(whole, deny="200.5:300").summary
    assert summary["real_outages"] == []
    for figures in (summary, *summary["outages"]):
        for end in ("final", "worst"):
            split = complex(figures[f"{end}_along_m"], figures[f"{end}_across_m"])
            assert split == pytest.approx(MISS, abs=15)
        assert figures["rms_error_m"] == pytest.approx(abs(MISS) / np.sqrt(3), rel=0.02)


def test_the_miss_is_taken_before_the_method_has_the_returning_fix(whole):
    table = without_gnss(without_gnss(whole, 200, 300), 380, 999)
    summary = navigate(table, ["dead-reckoning", LastFix]).summary
    assert summary["worst_error_m"] is None
    closed, last = summary["real_outages"]
    assert (closed["start_s"], closed["end_s"], closed["gnss_returned"]) == (200, 300, True)
    assert closed["miss_m"] == pytest.approx(abs(MISS), abs=15)
    assert complex(closed["miss_along_m"], closed["miss_across_m"]) == pytest.approx(MISS, abs=15)
    assert (last["start_s"], last["gnss_returned"], last["miss_m"]) == (380, False, None)
    held = summary["methods"]["last-fix"]["real_outages"][0]
    assert held["miss_along_m"] == pytest.approx(100 * abs(GROUND), abs=10)
    assert held["reported_radius_95_m"] == pytest.approx(3030, rel=0.001)


@pytest.mark.parametrize(("deny", "expected"), [("150:350", []), ("150.5:250", [(150, 300)])])
def test_a_gap_within_a_withheld_span_is_no_outage_of_its_own(whole, deny, expected):
    outages = navigate(without_gnss(whole, 200, 300), deny=deny).summary["real_outages"]
    assert [(each["start_s"], each["end_s"]) for each in outages] == expected


def test_the_terminal_and_the_report_give_the_miss_beside_the_baseline(whole, tmp_path):
    without_gnss(whole, 200, 300).to_csv(tmp_path / "log.csv", index=False)
    options = ["--method=dead-reckoning", f"--date={DAY}", f"--out={tmp_path}"]
    result = CliRunner().invoke(app, ["navigate", str(tmp_path / "log.csv"), *options])
    page = with_plain_spaces((tmp_path / "report.html").read_text(encoding="utf-8"))
    for text in (result.stdout, page):
        assert "When GNSS returned after 100 s, dead-reckoning was off by" in text
        assert "further ahead and" in text
        assert f"the miss of last-fix is {abs(GROUND) / 10:.1f} km" in text
        assert "The miss when GNSS returned" in text


def test_a_reference_scores_a_real_outage_up_to_the_jump_back(whole):
    times = np.arange(0.07, 399, 0.1)
    fine = pd.DataFrame({k: np.interp(times, whole["time_s"], x) for k, x in whole.items()})
    summary = navigate(without_gnss(whole, 200, 300), reference=as_track(fine)).summary
    (outage,) = summary["real_outages"]
    assert summary["final_error_m"] == pytest.approx(outage["miss_m"], abs=2)
    assert summary["worst_error_m"] == outage["worst_error_m"] == pytest.approx(abs(MISS), abs=15)
    assert summary["baselines"]["last-fix"]["worst_error_m"] > 6000
    assert summary["reference"]["median_distance_from_gnss_m"] < 1


def test_smoothing_is_scored_beside_the_linear_baseline_and_sees_no_withheld_fix():
    table = flight(freshening=0.02)[:400].copy()
    run = navigate(table, deny="100.5:299.5", smooth=True)
    smoothed, linear = run.summary["smoothed"], run.summary["smoothed"]["linear_baseline"]
    # The error is a parabola, which strays from its chord by a T² / 8.
    assert linear["worst_error_m"] == pytest.approx(0.02 * 200**2 / 8, rel=0.1)
    assert smoothed["rms_error_m"] < min(linear["rms_error_m"], run.summary["rms_error_m"] / 2)
    assert set(run.smoothed) >= set(run.data)
    real = navigate(without_gnss(table, 100, 300), smooth=True, reference=table)
    pd.testing.assert_frame_equal(real.smoothed, run.smoothed)
    (outage,) = real.summary["smoothed"]["real_outages"]
    assert outage["rms_error_m"] == pytest.approx(smoothed["rms_error_m"])


@pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
def test_a_log_without_gnss_starts_from_a_given_position(whole, tmp_path):
    blind, options = whole[:200].drop(columns=POSITION), {"start": "0.1,30", "out": tmp_path}
    summary = navigate(blind, **options).summary
    (outage,) = summary["real_outages"]
    assert (outage["end_s"], outage["gnss_returned"], summary["outages"]) == (199, False, [])
    assert "has no fixes there to score against" in (tmp_path / "report.html").read_text("utf-8")
    # Nothing on board knows the wind of (5, -8) m/s, unless an operator gives it.
    options = {"start": (0.1, 30), "reference": whole}
    lost = navigate(blind, **options).summary
    assert lost["final_error_m"] == pytest.approx(199 * np.hypot(5, 8), rel=0.03)
    told = navigate(blind, wind="122/18.3kt", **options).summary
    assert told["final_error_m"] < 0.1 * lost["final_error_m"]
    with pytest.raises(jaxnav.InputError, match="has no GNSS to withhold"):
        navigate(blind, sweep=6, **options)


@pytest.mark.parametrize(
    ("first_time", "shift", "offset", "clock"),
    [
        (5000, 0, None, "from the start of the log"),
        (5000, 5000, None, "on the log's own clock"),
        (12, 0, None, "from the start of the log"),
        (12, 12, None, "on the log's own clock"),
        (0, 77_000, 30, "moved to begin 30 s after the log"),
    ],
)
@pytest.mark.parametrize("form", [as_track, pd.DataFrame.copy])
def test_a_reference_is_put_on_the_clock_of_the_flight(
    whole, form, first_time, shift, offset, clock
):
    reference = form(whole[30:]).assign(time_s=lambda rows: rows["time_s"] + shift)
    positions, about = read_reference(reference, offset, whole, first_time)
    assert (about["clock"], about["offset_s"]) == (clock, 30)
    np.testing.assert_allclose(positions[["time_s", *POSITION]], whole[["time_s", *POSITION]][30:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.assign(time_s=x["time_s"] + 9000), "not overlap the flight.*9000 to 9399"),
        (lambda x: x.assign(time_s=x["time_s"] + 100), "may be from the start.*bears out neither"),
        (lambda x: x.drop(columns="longitude_deg"), "needs the columns time_s, latitude_deg"),
        (lambda x: x.assign(latitude_deg=1e7 * x["latitude_deg"]), "line 2.*not possible"),
        (lambda x: x[::-1], "line 3.*must increase"),
        (lambda x: x.assign(latitude_deg="north"), "line 2.*latitude_deg"),
    ],
)
def test_a_reference_that_cannot_be_used_says_why(whole, tmp_path, change, message):
    change(as_track(whole)).to_csv(tmp_path / "truth.csv", index=False)
    with pytest.raises(jaxnav.InputError, match=f"truth.csv.*{message}"):
        read_reference(tmp_path / "truth.csv", None, whole, 12.0)


def test_a_late_or_short_reference_is_warned_of_and_none_is_overwritten(whole, tmp_path):
    late = as_track(whole[:250]).assign(time_s=lambda rows: rows["time_s"] + 3)
    with pytest.warns(jaxnav.InputWarning):
        far, short = navigate(whole, deny="200:300", reference=late).summary["warnings"]
    assert "m from the log's own GNSS" in far
    assert "no position from 252 to 300 s" in short
    as_track(whole).to_csv(tmp_path / "track.csv", index=False)
    with pytest.raises(jaxnav.InputError, match="would overwrite"):
        navigate(whole, reference=tmp_path / "track.csv", out=tmp_path)
