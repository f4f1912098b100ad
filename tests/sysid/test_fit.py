"""`fit` on two simulated flights of the twin, logged with other signs, zeros and a delay."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import tomli_w
from typer.testing import CliRunner

import jaxnav
import sysid
from jaxnav.aircraft import linearise, load_aircraft, trim
from jaxnav.aircraft._file import read_aircraft_file
from jaxnav.flights._columns import SURFACE_COLUMNS
from jaxnav.simulation import Scenario, load_scenario
from sysid.cli import _app
from sysid.data import read_flight_data
from tests.compatibility.outputs import assert_nothing_is_lost
from tests.sysid.support import short_test

SIZE = {"mass": 2086.5, "span": 11.247, "wing_area": 16.258}
HOT_AND_LOW = {"temperature_offset_k": 15.0, "pressure_offset_pa": -1500.0}
DELAY, SPOILT = 0.12, (170, 200)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fit")


@pytest.fixture(scope="module")
def logs(folder):
    paths = [folder / "<first>.csv", folder / "second.csv"]
    for seed, path in enumerate(paths):
        table, _ = jaxnav.simulate(
            short_test(atmosphere=HOT_AND_LOW), seed=seed, duration=300 - 180 * seed
        )
        surfaces = list(SURFACE_COLUMNS[:3])
        table[surfaces] = table[surfaces].shift(-round(100 * DELAY))
        table["elevator_rad"] = 0.03 + np.radians(0.5) * seed - table["elevator_rad"]
        table["aileron_rad"] *= (-1) ** seed
        table["true_airspeed_m_s"] *= 1.04
        table["flap_rad"] = table["flap_rad"][:1]  # logged only when it changes
        # If any of this reached the fit, nothing below would hold.
        table.loc[table["time_s"].between(*SPOILT), [*surfaces, "gyro_x_rad_s"]] += 0.3
        table.to_csv(path, index=False)
    return paths


@pytest.fixture(scope="module")
def run(logs, folder):
    with warnings.catch_warnings(action="ignore", category=jaxnav.InputWarning):
        return sysid.fit(logs, **SIZE, exclude=SPOILT, date="2026-07-01", out=folder / "mine.toml")


def test_the_derivatives_are_the_true_ones_with_the_logs_signs(run):
    def derivatives(aircraft):
        dynamics, control = linearise(aircraft, trim(aircraft, 70.0, 1000.0))
        return np.r_[dynamics[[3, 3, 5], [3, 1, 1]], np.diagonal(control[3:6])]

    expected = derivatives(load_aircraft("twin")) * [1, 1, 1, 1, -1, 1]
    np.testing.assert_allclose(derivatives(run.data), expected, rtol=0.12)
    airspeed = run.summary["prediction"]["forward air velocity"]
    assert airspeed["held_out_rms"] < 0.2 * airspeed["spread"]


def test_a_spell_of_faulty_gyro_samples_is_not_taken_for_a_mounting(logs):
    assert "mounted" not in str(jaxnav.inspect(logs[0]).summary)


def test_data_frames_are_read_as_logs_and_numbered(logs):
    tables = [pd.read_csv(path, nrows=3000) for path in logs]
    with pytest.raises(jaxnav.InputError, match=r"DataFrame 2: a fit needs .* elevator_rad"):
        sysid.fit([tables[0], tables[1].drop(columns="elevator_rad")], **SIZE)


def test_it_trims_like_the_true_aircraft(run):
    for airspeed in (65.0, 80.0):
        ours, true = (trim(each, airspeed, 1050.0) for each in (run.data, load_aircraft("twin")))
        assert ours.controls[1] == pytest.approx(0.03 - true.controls[1], abs=np.radians(0.1))
        assert ours.controls[-1] == pytest.approx(true.controls[-1], abs=0.04)


def test_the_delay_the_pitot_and_the_second_logs_quirks_are_found(run):
    summary = run.summary
    assert summary["parameters"]["surface_delay_s"]["value"] == pytest.approx(DELAY, abs=0.015)
    assert run.data.surface_lag is None
    assert summary["sensors"][0]["pitot_scale"] == pytest.approx(1.04, abs=0.025)
    assert summary["trim_offsets"][0][1] == pytest.approx(-0.5, abs=0.15)
    assert any(re.search("second.csv: 'aileron_rad' acts the", w) for w in summary["warnings"])
    assert not any(each["start_s"] < 185 < each["end_s"] for each in summary["sensors"])


def test_the_file_and_the_report_are_written(run, folder):
    stored = load_aircraft(folder / "mine.toml")
    assert trim(stored, 70.0, 1000.0).alpha == trim(run.data, 70.0, 1000.0).alpha
    page = (folder / "mine.html").read_text(encoding="utf-8")
    assert "&lt;first&gt;.csv" in page
    assert "<first>" not in page
    assert all(word in page for word in ("left out", "Dutch roll", "Envelope covered"))


def test_a_campaign_draws_its_errors_from_the_files_covariance(run, folder):
    path = folder / "mine.toml"
    covariance = read_aircraft_file(path).uncertainty.covariance()
    roll_p = run.summary["parameters"]["roll.p"]["sigma"]
    assert np.sqrt(covariance[8, 8]) == pytest.approx(roll_p, rel=0.3)
    named = load_scenario("thesis", {"aircraft": str(path)})
    for scenario in (named, Scenario.with_aircraft(load_scenario("thesis"), path)):
        errors = scenario.model_uncertainty().coefficients
        scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
        np.testing.assert_allclose(
            errors.root @ errors.root.T / scale, covariance / scale, atol=1e-5
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--mass 2", "either --aircraft, or all of"),
        ("--aircraft twin --mass 2", "either --aircraft, or all of"),
        ("--mass -2 --span 1 --wing-area 1", "--mass is -2"),
        ("--aircraft twin --map a --map b", "one for each"),
        ("--aircraft twin --exclude 900", "--exclude 900.*lasts only"),
        ("--aircraft twin --exclude 0", "leaves nothing"),
        ("--aircraft twin --exclude 5", "only 0 s are airborne"),
        ("--aircraft twin --out LOG", "overwrite an input"),
        ("--aircraft navion", "2 throttles"),
        ("--aircraft twin --mass 2000 --mass 2100", "once for each log"),
        ("--aircraft twin --chord 1.5", "--chord would change"),
        ("--aircraft twin --inertia 1,2", "XX,YY,ZZ or"),
        ("--aircraft twin --inertia 1,2,3", "no aircraft of 2086.5 kg"),
        ("--aircraft twin --inertia 12000,4000,30000", "no body has this inertia"),
        ("--aircraft twin --centre-of-gravity 0,a,0", "numbers with commas"),
        ("--aircraft twin --centre-of-gravity 350,0,0", "far outside"),
        ("--mass 2000 --span 11 --wing-area 16 --fuel 2000", "with the fuel"),
        ("--aircraft twin --estimator filter", "filter-error"),
        ("--aircraft twin --fix pitch.q", "NAME=VALUE"),
        ("--aircraft twin --fix pitch.qq=1", "unknown variable 'qq'"),
        ("--aircraft twin --fix induced_drag=-1", "outside its bounds"),
        ("--aircraft twin --segment 2@0:60", "from 1 to 1"),
        ("--aircraft twin --segment 1@500:600", "no usable flight then"),
        ("--aircraft twin --segment 20:40", "only 20 s are airborne"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(logs, options, message, tmp_path):
    words = ["fit", "LOG", "--out", str(tmp_path / "a.toml"), *options.split()]
    result = CliRunner().invoke(_app, [str(logs[1]) if w == "LOG" else w for w in words])
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert re.search(message, result.stderr)


@pytest.mark.long
def test_a_deleted_term_returns_only_by_selection_and_the_options_hold(tmp_path):
    content = read_aircraft_file("twin").model_dump(exclude_none=True)
    del content["aerodynamics"]["roll"]["alpha*r"], content["aerodynamics"]["side"]["p"]
    content["uncertainty"] = {"sigma": {"roll_p": 0.0}}
    (tmp_path / "guess.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
    table, _ = jaxnav.simulate(short_test(), seed=0, duration=300)
    with warnings.catch_warnings(action="ignore", category=jaxnav.InputWarning):
        run = sysid.fit(
            read_flight_data(table, date="2026-07-01"),
            aircraft=tmp_path / "guess.toml",
            centre_of_gravity=load_aircraft("twin").weight_and_balance.after().centre_of_gravity,
            segment="1@20:295",
            fix={"side.r": 0.355, "side.p": -0.141},
            select=True,
            out=tmp_path / "mine.toml",
        )
    found, file = run.summary["parameters"], read_aircraft_file(tmp_path / "mine.toml")
    assert [each["name"] for each in run.summary["selection"] if each["chosen"]] == ["roll.alpha*r"]
    assert found["roll.alpha*r"]["value"] == pytest.approx(1.1, rel=0.3)
    assert {*file.aerodynamics.roll} == {"zero", "alpha*r", *content["aerodynamics"]["roll"]}
    assert (file.aerodynamics.roll["p"], file.aerodynamics.side["p"]) == (-0.551, -0.141)
    assert run.summary["seconds"] == pytest.approx(275, abs=2)
    assert "pitch.alpha_rate" not in found


@pytest.mark.long
@pytest.mark.parametrize("lag", [0.0, 0.08])
def test_a_servos_lag_is_found_where_there_is_one(lag):
    inputs = [("aileron", 6.0), ("elevator", 3.0), ("rudder", 5.0)] * 3
    manoeuvres = [
        {"start_s": 15 + 14 * i, "surface": surface, "amplitude_deg": size}
        | {"shape": "multisine", "duration_s": 6.0}
        for i, (surface, size) in enumerate(inputs)
    ]
    # Commands have no noise, and measured deflections no lag.
    noise = {"white": 0.0 if lag else 0.1, "flicker": 0.0}
    changes = {"manoeuvres": manoeuvres, "sensors": {"surface_deg": noise}}
    corners = (48.1, 11.3), (48.1, 11.31), (48.106, 11.31), (48.1, 11.32)
    points = [{"latitude_deg": a, "longitude_deg": b, "height_m": 900} for a, b in corners]
    changes |= {"route": {"waypoints": points}, "turbulence": {"level": "light"}}
    scenario = load_scenario("flight-test", changes | {"aircraft": "ultra-stick-25e"})
    table, _ = jaxnav.simulate(scenario, seed=0, duration=150)
    for name in SURFACE_COLUMNS[:3]:
        command = table[name] + lag * np.gradient(table[name], table["time_s"])
        table[name] = command.shift(-5)
    size = {"mass": 1.959, "span": 1.27, "wing_area": 0.3097}
    with warnings.catch_warnings(action="ignore", category=jaxnav.InputWarning):
        run = sysid.fit(
            table, **size, inertia=[0.07151, 0.08636, 0.15364, 0.014], date="2026-07-01"
        )
    assert run.data.surface_delay == pytest.approx(0.05, abs=0.01)
    assert run.data.surface_lag == (pytest.approx(lag, abs=0.015) if lag else None)
    assert run.summary["parameters"]["roll.p"]["value"] == pytest.approx(-0.4496, rel=0.15)


def test_the_files_keep_their_format(run, folder):
    (folder / "summary.json").write_text(json.dumps(run.summary), encoding="utf-8")
    assert_nothing_is_lost("fit", folder)
