"""Free flight, its manoeuvres and its judgement, and what the reports make of them."""

import dataclasses
import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import jaxnav
from jaxnav.aircraft import linearise, trim
from jaxnav.cli import print_table, print_text
from jaxnav.commands import noting_warnings
from sysid.data import FlightLog
from sysid.estimators import Disagreement, Estimate, FlightFit, Trial
from sysid.models import Model, Prior
from sysid.report import (
    FitOutcome,
    describe_fit,
    describe_validation,
    fit_report,
    summarise_fit,
    summarise_validation,
)
from sysid.validation import (
    Offsets,
    Validation,
    find_manoeuvres,
    judge_predictions,
    predict_flights,
    score_predictions,
)
from tests.sysid.validation.flights import fly, scaled

pytestmark = [pytest.mark.filterwarnings("ignore::jaxnav.InputWarning"), pytest.mark.slow]
WRONG = {"roll.aileron": 2.5}
SIGMAS = {"roll.p": 0.02, "roll.aileron": 0.01, "yaw.p": 0.095, "lift.q": 0.0}


def hold_out(flight):
    return flight.usable & (flight.time_s > 90) & (flight.time_s < 120)


def predict(aircraft, flight):
    return predict_flights(aircraft, [flight], apart=[hold_out(flight)])


def outcome_of(aircraft, flight, converged=True):
    """A fit with a made-up covariance, of a log that has neither GNSS nor a height."""
    priors = {name: Prior(sigma=0.1 * bool(sigma)) for name, sigma in SIGMAS.items()}
    model, sigma, correlation = Model.of(aircraft, priors), list(SIGMAS.values()), np.eye(4)
    correlation[0, 1] = correlation[1, 0] = -0.95
    noise = np.random.default_rng(0).normal(size=flight.outputs.shape) + 0 * flight.outputs
    odd = np.where((flight.time_s > 60) & (flight.time_s < 64), 0.1, 1.0)
    fit = FlightFit(noise, flight.outputs - noise, weights=odd)
    covariance = correlation * np.outer(sigma, sigma)
    estimate = Estimate(model, model.parameters.mean, covariance, converged, (fit,))
    nothing = np.full_like(flight.gravity_b, np.nan)
    log = FlightLog(flight, Path("<b>.csv"), (), nothing[:, 0], nothing, (), False, ())
    given = [log], estimate, aircraft, "It was asked for.", estimate, [hold_out(flight)]
    trials = [Trial("roll.p", True, 9.0), Trial("pitch.alpha_rate", False, -1.0)]
    return FitOutcome(*given, {"roll.aileron": "1/rad"}, ["The <i> is a guess."], (), trials)


def summarise(outcome):
    with noting_warnings() as notes:
        summary = summarise_fit(outcome)
    summary |= {"aircraft": "mine", "logs": ["<b>.csv"], "warnings": notes}
    return json.loads(json.dumps(summary, allow_nan=False))


@pytest.fixture(scope="module")
def twin():
    return fly("turbulence")


@pytest.fixture(scope="module")
def summary(twin):
    return summarise(outcome_of(*twin))


def test_every_scripted_input_is_found_and_a_still_flight_has_none(twin):
    flight = twin[1]
    spans = [(x.surface, flight.time_s[x.frames][[0, -1]]) for x in find_manoeuvres(flight)]
    scripted = {"elevator": (10, 100), "aileron": (25, 115), "rudder": (35, 127)}
    for surface, starts in scripted.items():
        for start in starts:
            assert any(name == surface and a < start < b - 5 for name, (a, b) in spans)
    assert not any(a < 80 < b for _, (a, b) in spans)
    noise = np.random.default_rng(0).normal(0, 0.003, flight.controls.shape)
    assert find_manoeuvres(dataclasses.replace(flight, controls=noise)) == []


def test_segments_cover_the_flight_and_keep_apart_what_was_held_out(twin):
    (free,), held = predict(*twin), hold_out(twin[1])
    np.testing.assert_array_equal(free.segment >= 0, twin[1].usable)
    assert not set(free.segment[held]) & set(free.segment[~held])
    assert 40 < free.lengths_s.max() <= 60
    rates = [free.signal("roll rate")[0][free.segment == each] for each in range(4)]
    score = score_predictions([free])["roll rate"]
    for found, baseline in (score.mean_held_rms, np.mean), (score.first_held_rms, lambda x: x[0]):
        errors = np.concatenate([each - baseline(each) for each in rates])
        assert found == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_a_wrong_model_is_told_from_turbulence(twin):
    true, wrong = predict(*twin), predict(scaled(twin[0], WRONG), twin[1])
    assert score_predictions(true)["specific force z"].theil.coefficient > 0.4
    judgement = judge_predictions(true)
    assert (judgement.poor, judgement.fair) == ([], [])
    assert "specific force z" in judgement.disturbed
    assert "roll rate" in judge_predictions(wrong).poor
    unmanoeuvred = [true[0]._replace(manoeuvres=[])]
    assert "specific force z" in judge_predictions(unmanoeuvred).untested


def test_an_axis_that_hardly_moves_is_not_blamed(twin):
    (free,) = predict(*twin)
    measured, predicted = free.measured.copy(), free.predicted.copy()
    measured[:, 5], predicted[:, 5] = 0.001 * measured[:, 5], 0.001
    judgement = judge_predictions([free._replace(measured=measured, predicted=predicted)])
    assert not any("yaw rate" in names for names in judgement[:-1])


def test_a_prediction_that_is_not_finite_is_poor_and_not_left_out(twin):
    (free,) = predict(*twin)
    failed = free._replace(predicted=np.where(free.segment[:, None] == 1, np.nan, free.predicted))
    assert np.isnan(score_predictions([failed])["pitch rate"].rms)
    assert (len(judge_predictions([failed]).poor), failed.runaways) == (5, 1)


def test_the_summary_says_what_each_parameter_rests_on(summary):
    rows = summary["parameters"]
    assert [row["known_from"] for row in rows.values()] == ["data", "data", "prior", "fixed"]
    assert rows["roll.p"]["confounded_with"] == {"roll.aileron": pytest.approx(-0.95)}
    assert (len(summary["prediction"]), summary["problems"], summary["warnings"]) == (10, [], [])
    assert (summary["held_out_seconds"], summary["horizon_s"]) == pytest.approx((30, 30), abs=0.1)
    (odd,) = summary["odd_stretches"]
    assert (odd["start_s"], odd["end_s"]) == pytest.approx((60, 64), abs=0.1)
    assert summary["modes_at"]["height_m"] == pytest.approx(1000, abs=30)


def test_the_modes_bounds_are_those_of_sampled_aircraft(twin, summary):
    estimate, found = outcome_of(*twin).estimate, {x["name"]: x for x in summary["modes"]}
    level = trim(twin[0], *summary["modes_at"].values())
    # A tenth of the deviations keeps the roots linear in the parameters.
    drawn = np.random.default_rng(0).multivariate_normal(
        estimate.values, estimate.covariance / 100, 400
    )
    roots = np.linalg.eigvals([linearise(estimate.model.aircraft(x), level)[0] for x in drawn])

    def sample(name):
        usual = complex(found[name]["real_1_s"], found[name]["imaginary_rad_s"])
        return roots[np.arange(len(roots)), np.abs(roots - usual).argmin(axis=1)]

    dutch, roll = sample("Dutch roll"), sample("roll")
    bounds = [found["Dutch roll"][key] for key in ("frequency_sigma_rad_s", "damping_sigma")]
    spreads = 10 * np.std([abs(dutch), dutch.real / abs(dutch), 1 / roll.real], axis=1)
    assert [*bounds, found["roll"]["time_constant_sigma_s"]] == pytest.approx(spreads, rel=0.12)


def test_the_terminal_fits_in_80_columns(summary, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    for part in describe_fit(summary):
        print_text(part) if isinstance(part, str) else print_table(part, len(part.rows))
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 80
    assert all(x in printed for x in ("roll.aileron (1/rad)", "Dutch roll", "roll.p was selected"))


def test_an_unsound_fit_says_so_first(twin, monkeypatch):
    apart = [Disagreement(0, "roll.p", -0.2, -0.5, 7.0)]
    monkeypatch.setattr("sysid.report._fit_summary.find_disagreements", lambda _: apart)
    outcome = outcome_of(scaled(twin[0], WRONG | {"drag.zero": 10}), twin[1], converged=False)
    summary = summarise(outcome)
    first = " ".join(describe_fit(summary)[0].split())
    assert first.startswith("The fit has not converged. The model cannot be trimmed. The model pre")
    assert "badly. The logs disagree on roll.p. The model was fitted" in first
    assert [x.partition(". ")[0] + "." for x in summary["warnings"][:4]] == summary["problems"]

    with warnings.catch_warnings(action="error", category=jaxnav.InputWarning):
        page = fit_report(outcome, summary, {"mine.toml": "name = '<b>'"})
    assert '<p class="headline">The fit has not converged.' in page
    assert all(x in page for x in ("Rudder manoeuvres", "pitch.alpha_rate", "&lt;i&gt; is a guess"))
    assert not any(x in page for x in ("<b>", "<i>", "Reconstructed wind"))


def test_a_validations_verdict_names_a_reversed_control_and_a_poor_model(twin):
    (true,), (wrong,) = predict(*twin), predict(scaled(twin[0], WRONG), twin[1])
    trims = {f"trim.{name}": 0.01 for name in ("aileron", "elevator", "rudder", "thrust")}
    offsets = Offsets(trims | {"trim.elevator": np.radians(-8)}, trims, True)
    (filtered,) = outcome_of(*twin).estimate.flights
    with noting_warnings() as notes:
        summary = summarise_validation(
            Validation(twin[0], wrong, offsets, filtered, ("rudder",), true)
        )
    verdict = " ".join(describe_validation(summary)[0].split())
    assert verdict.startswith("The rudder acts the other way in this log, and with it turned round")
    assert "badly, above all its roll rate" in verdict
    assert "scale = -1" in notes[0]
    assert notes[1].startswith("The elevator needed an offset of -8°")
    row = summary["outputs"]["roll rate"]
    assert row["refitted_rms"] == score_predictions([true])["roll rate"].rms < row["rms"] / 2
