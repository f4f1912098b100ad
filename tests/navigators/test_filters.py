"""The Kalman methods in whole campaigns. They keep one shape, so each compiles once."""

import numpy as np
import pytest
from scipy.stats import chi2

import jaxnav
from jaxnav.campaign._statistics import horizontal
from jaxnav.simulation import load_scenario
from tests.navigators.covariances import worst_covariances

pytestmark = pytest.mark.slow
JOINT = ("airspeed-ins", "signal-fusion", "state-fusion")
FILTERS = ("ins", "aided-vdm", *JOINT)
METHODS = (*FILTERS, "tuned-fusion")
MEMBERS = 16


def scenario(base="smooth-air", **changes):
    # A fault that never acts keeps the shape of the scenarios that have one.
    idle = [{"kind": "pitot-pressure-trapped", "start_s": 0, "end_s": 0.01}]
    return load_scenario(base, {"faults": idle, "sensors": {"reference_ins": True}} | changes)


def fly(scenario, duration, deny, methods=METHODS):
    return jaxnav.montecarlo(
        scenario, members=MEMBERS, methods=methods, workers=1, duration=duration, deny=deny
    )


def rms(values):
    return float(np.sqrt((values**2).mean()))


def drift(run, name, time):
    return rms(horizontal(run.data["position_error"].sel(navigator=name, time=time)))


def no_member_failed(run):
    return all(figures["failed_members"] == 0 for figures in run.summary["methods"].values())


@pytest.fixture(scope="module")
def smooth():
    return fly(scenario(), 560, "200:500")


@pytest.mark.parametrize("name", FILTERS)
def test_in_smooth_air_normalised_errors_lie_within_chi_square_bounds(smooth, name):
    results = smooth.data.sel(navigator=name)
    for time in (195, 500, 560):
        now = results.sel(time=time)
        squares = (now["position_error"] / now["position_sigma"]) ** 2
        least, most = chi2.interval(0.999, squares.size)
        assert least < squares.sum() < most, time
    # The axes of the other two are correlated, so each is held to its own bound.
    for part in ("velocity", "attitude"):
        squares = (results[f"{part}_error"] / results[f"{part}_sigma"]).sel(time=500) ** 2
        least, most = chi2.interval(0.999, MEMBERS)
        assert ((least < squares.sum("member")) & (squares.sum("member") < most)).all(), part


@pytest.mark.parametrize("grade", ["low", "high"])
def test_each_axis_of_the_attitude_errs_as_reported_at_either_rate_of_updates(grade):
    graded = scenario(sensors={"reference_ins": True, "imu": grade})
    results = fly(graded, 1800, 900, ["ins", "airspeed-ins"]).data
    squares = (results["attitude_error"] / results["attitude_sigma"]) ** 2
    for span in (slice(300, 899), slice(900, 1800)):
        ratios = squares.sel(time=span).mean(["member", "time"])
        assert 0.5 < ratios.min() < ratios.max() < 2, ratios


def test_the_joint_filters_feel_the_wind_change_and_beat_ideal_wind_drift(smooth):
    assert no_member_failed(smooth)
    for time, share in ((260, 0.5), (500, 0.9)):
        ideal = rms(horizontal(smooth.data["ideal_wind_drift"].sel(time=time)))
        assert max(drift(smooth, name, time) for name in JOINT) < share * ideal
    assert drift(smooth, "tuned-fusion", 500) < 1.2 * ideal
    assert drift(smooth, "aided-vdm", 500) < 1.3 * ideal


def test_fusion_knows_the_air_data_without_a_pitot(smooth):
    denied = smooth.data.sel(navigator=["signal-fusion", "state-fusion"], time=slice(200, 500))
    assert rms(denied["airspeed_error"]) < 1
    assert rms(denied["alpha_error"]) < 0.3


def test_all_recover_after_the_outage_and_only_tuned_fusion_reports_no_accuracy(smooth):
    end = smooth.data.sel(time=560)
    assert all(drift(smooth, name, 560) < 4 for name in METHODS)
    assert rms(end["velocity_error"]) < 0.1
    assert np.isnan(end["radius_95"]).all("member").values.tolist() == [False] * 5 + [True]


def test_state_fusion_needs_no_pseudo_noise_at_either_point_and_other_forms_work():
    exact = {"pseudo_velocity_m_s": 0.0, "pseudo_attitude_deg": 0.0}
    others = {"airspeed_form": "vector", "fusion_coefficients": "consider"}
    for keys in (exact, exact | others | {"pseudo_point": "reference-point"}):
        run = fly(scenario(navigation=keys), 200, 100, [*JOINT, "tuned-fusion"])
        assert no_member_failed(run)
        ideal = rms(horizontal(run.data["ideal_wind_drift"].sel(time=200)))
        assert max(drift(run, name, 200) for name in JOINT) < 0.8 * ideal


@pytest.mark.parametrize(
    ("aiding", "diverges"),
    [([], True), (["speed"], True), (["specific-force"], True), (["heading"], False)],
)
def test_the_pattern_of_table_3(aiding, diverges):
    run = fly(scenario(navigation={"vdm_aiding": aiding}), 240, 20, ["aided-vdm"])
    end = run.data.sel(time=240)
    beyond_wind = horizontal(end["position_error"] - end["ideal_wind_drift"])
    share = rms(beyond_wind.sel(navigator="aided-vdm")) / rms(horizontal(end["ideal_wind_drift"]))
    assert share > 2.5 if diverges else share < 0.6


def test_velocity_aiding_takes_the_winds_change_for_airspeed_only_if_the_wind_seems_certain():
    certain = {"expected_wind_m_s": 0.0, "expected_turbulence_m_s": 0.0}
    doubting, trusting = (
        fly(scenario(navigation={"vdm_aiding": ["velocity"]} | keys), 240, 20, ["aided-vdm"])
        for keys in ({}, certain)
    )
    ideal = rms(horizontal(doubting.data["ideal_wind_drift"].sel(time=240)))
    assert drift(doubting, "aided-vdm", 240) < 1.3 * ideal
    assert drift(trusting, "aided-vdm", 240) < 0.2 * ideal
    assert rms(trusting.data["airspeed_error"]) > 1.5 * rms(doubting.data["airspeed_error"])


def test_a_trapped_pitot_does_not_carry_airspeed_ins_away():
    trapped = [{"kind": "pitot-pressure-trapped", "start_s": 250}]
    run = fly(scenario("thesis", faults=trapped), 560, 240, ["airspeed-ins", "state-fusion"])
    # By then the route has climbed 300 m, and the pitot reads 35 m/s too much.
    assert rms(run.data["airspeed_error"].sel(navigator="airspeed-ins", time=560)) < 7
    assert drift(run, "airspeed-ins", 560) < 1.5 * drift(run, "state-fusion", 560) + 500


def test_a_steady_wind_is_learnt_and_held():
    wind = {"steady_m_s": [12, -9, 0], "horizontal_sigma_m_s": 0.5}
    run = fly(scenario("thesis", wind=wind, navigation={"wind_in_outage": "hold"}), 300, 120)
    assert no_member_failed(run)
    assert all(drift(run, name, 300) < 15 * 180 / 5 for name in METHODS[1:])


def test_in_severe_turbulence_state_fusion_keeps_its_airspeed_and_drifts_with_the_wind():
    names = ["state-fusion", "tuned-fusion"]
    run = fly(scenario("thesis", turbulence={"level": "severe"}), 500, 60, names)
    assert no_member_failed(run)
    assert abs(run.data["airspeed_error"]).max() < 25
    ideal = rms(horizontal(run.data["ideal_wind_drift"].sel(time=500)))
    assert max(drift(run, name, 500) for name in names) < 1.3 * ideal


def test_covariances_stay_symmetric_and_positive_semi_definite_in_rough_air():
    rough = scenario("thesis", turbulence={"level": "severe"}, outages=[{"start_s": 40}])
    for asymmetry, eigenvalue in worst_covariances(rough, METHODS, MEMBERS, 120).values():
        assert asymmetry < 1e-12
        assert eigenvalue > -1e-9


def test_the_filters_must_update_before_gnss_times_out():
    with pytest.raises(jaxnav.InputError, match="shorter than gnss_timeout_s"):
        scenario(navigation={"filter_interval_s": 1, "gnss_timeout_s": 0.8})


def test_speed_aiding_needs_a_reference():
    with pytest.raises(jaxnav.InputError, match="reference_ins"):
        jaxnav.montecarlo(methods=["aided-vdm"], settings={"vdm_aiding": ["speed"]})
