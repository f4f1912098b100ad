"""Several logs of one aircraft, whose drift by dead reckoning is a closed form."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxnav
from jaxnav.cli._app import app
from jaxnav.commands.recorded._flight_list import list_flights
from jaxnav.report.pooled._tables import pooled_headline, pooled_tables
from tests.commands.test_dead_reckoning import DAY, flight
from tests.compatibility.outputs import assert_nothing_is_lost

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
# The wind of each day freshens at a rate of its own, in m/s².
DAYS = {"monday": 0.002, "tuesday": 0.004, "friday": 0.008}
OPTIONS = {"methods": ["dead-reckoning"], "date": DAY, "deny": "400:1200", "sweep": 12}


def drift(day, length):
    """The estimate of the wind lags by its averaging time, 30 s."""
    return DAYS[day] * length * (length / 2 + 30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flights")
    for day, freshening in DAYS.items():
        (folder / day).mkdir()
        flight(freshening).to_csv(folder / day / "log.csv", index=False)
    shutil.copy(folder / "monday" / "log.csv", folder / "copy.csv")
    flight().drop(columns="true_airspeed_m_s").to_csv(folder / "<b>.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    logs = [folder / "<b>.csv", *(folder / day / "log.csv" for day in DAYS), folder / "copy.csv"]
    logs += [folder / "absent.csv", flight(DAYS["friday"])]
    return jaxnav.navigate_flights(logs, out=folder / "out", **OPTIONS)


def test_the_cep_is_that_of_the_middle_day_and_r95_that_of_the_worst(run):
    for length in (120, 300):
        row = run.data.loc["dead-reckoning", length]
        assert row["flights"] == 3
        assert row["cep_m"] == pytest.approx(drift("tuesday", length), rel=0.1)
        assert row["r95_m"] == pytest.approx(drift("friday", length), rel=0.1)
        assert (
            row["cep_low_m"] < drift("monday", length) < drift("friday", length) < row["cep_high_m"]
        )
    assert run.data.loc["last-fix", 120]["cep_m"] > 5000
    for name, rows in run.summary["methods"]["dead-reckoning"]["by_flight"].items():
        assert rows[-1]["cep_m"] == pytest.approx(drift(name[:-4], rows[-1]["length_s"]), rel=0.1)


def test_a_log_that_fails_or_repeats_another_is_named_and_left_out(run):
    left_out = run.summary["left_out"]
    assert list(run.flights) == [f"{day}-log" for day in DAYS]
    assert {name: each["repeats"] for name, each in left_out.items()} == {
        "b": None,
        "copy": "monday-log",
        "absent": None,
        "flight": "friday-log",
    }
    assert "true_airspeed_m_s" in left_out["b"]["reason"]
    assert sum(" is left out. " in each for each in run.summary["warnings"]) == 4
    headline = pooled_headline(run.summary)
    assert "one further flight in 4" in headline
    assert headline.endswith("Left out: b, copy, absent, flight.")
    assert all(len(row) == len(x.header) for x in pooled_tables(run.summary) for row in x.rows)


def test_it_writes_the_pooled_files_and_a_folder_for_each_flight(run, folder):
    out = folder / "out"
    assert json.loads((out / "summary.json").read_text()) == run.summary
    assert jaxnav.RadiusCalibration.load(out / "calibration.toml") == run.calibration
    assert run.summary["calibration"] == {"methods": ["dead-reckoning"]}
    for name, own in run.flights.items():
        assert json.loads((out / name / "summary.json").read_text()) == own.summary
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;.csv" in page
    assert "<b>" not in page


def test_the_calibration_gives_dead_reckoning_a_radius_that_holds(run):
    own = run.flights["friday-log"]
    track = run.calibration.apply(own.data)
    assert track["since_fix_s"].iloc[-1] == pytest.approx(800, abs=1.5)
    assert 1 < track["radius_95_m"].iloc[-1] / own.summary["final_error_m"] < 4
    unseen = run.summary["methods"]["dead-reckoning"]["calibration"]["leave_one_out"]
    assert unseen["by_flight"]["monday-log"] == 1


@pytest.mark.long
def test_the_command_calibrates_on_two_days_and_holds_a_third(folder, tmp_path):
    def command(days, *options):
        logs = [folder / day / "log.csv" for day in days]
        shared = ["--method=dead-reckoning", f"--date={DAY}", "--deny=400:1200", "--sweep=12"]
        result = CliRunner().invoke(app, ["navigate", *map(str, logs), *shared, *options])
        assert result.exit_code == 0, result.output
        return result.output

    assert "over 2 flights" in " ".join(command(["monday", "friday"], f"--out={tmp_path}").split())
    calibration, third = tmp_path / "calibration.toml", tmp_path / "third"
    command(["tuesday"], f"--calibration={calibration}", f"--out={third}")
    for row in json.loads((third / "summary.json").read_text())["sweep"]["lengths"][4:]:
        assert row["share_within_radius_95"] == 1
        assert 1 < row["median_radius_95_m"] / drift("friday", row["length_s"]) < 4


def test_what_is_wrong_for_all_logs_is_refused_and_the_last_run_is_kept(run, folder):
    logs, out = [folder / "absent.csv", folder / "out" / "absent" / "none.csv"], folder / "out"
    for options, match in (
        ({}, r"(?s)None of the logs.*absent\.csv.*none\.csv"),
        ({"sweep": 0}, "--sweep is 0"),
        ({"date": [DAY] * 3}, "3 are given for 2 logs"),
        ({"map": {"other.csv": "map.toml"}}, "'other.csv' is none of the logs"),
        ({"settings": {"typo": 1}}, "^--set: unknown key"),
    ):
        with pytest.raises(jaxnav.InputError, match=match):
            jaxnav.navigate_flights(logs, out=out, **OPTIONS | options)
    logs = {"monday-log": folder / "copy.csv", "other": out / "monday-log" / "track.csv"}
    with pytest.raises(jaxnav.InputError, match="would overwrite an input"):
        jaxnav.navigate_flights(logs, out=out, **OPTIONS)
    assert json.loads((out / "summary.json").read_text()) == run.summary


def test_each_log_gets_a_name_and_options_of_its_own():
    logs = ["a.csv.gz", "A.ulg", Path("b/summary.json.csv"), ".."]
    options = {"date": [1, 2, 3, 4], "map": ["m"], "deny": [5, 6], "wind": {"A.ulg": "w"}}
    flights = list_flights(logs, options)
    assert [each.name for each in flights] == ["a", "A-2", "summary_json", "flight"]
    assert flights[1].options == {"date": 2, "map": "m", "deny": [5, 6], "wind": "w"}
    assert flights[0].options["wind"] is None


def test_a_track_marks_the_position_fixes_that_it_used():
    table = flight(DAYS["tuesday"])
    came = table["time_s"].isin([100, 600, 800, 1000])
    for name in ("latitude_deg", "longitude_deg"):
        table[f"fix_{name}"] = table[f"gnss_{name}"].where(came)
    table["fix_sigma_m"] = pd.Series(50.0, table.index).where(came)
    table.loc[800, "fix_latitude_deg"] += 0.5
    track = jaxnav.navigate(table, methods=["dead-reckoning"], date=DAY, deny=400).data
    used = track["time_s"][track["fix_accepted"] == 1]
    assert list(used) == pytest.approx([600, 1000], abs=0.11)


def test_the_files_keep_their_format(run, folder):
    assert_nothing_is_lost("pooled", folder / "out")
