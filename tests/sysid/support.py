"""A flight test of five minutes. All its variants have one shape, so that they compile once."""

import warnings

import numpy as np

import jaxnav
import sysid
from jaxnav.simulation import load_scenario

MEMBERS = 8


def short_test(rudder_deg=4.0, **changes):
    inputs = [
        (30, "elevator", "3-2-1-1", 1.2, 7.0, 20),
        (60, "aileron", "3-2-1-1", 3.0, 5.6, 2),
        (70, "rudder", "doublet", rudder_deg, 2.4, 4),
        (130, "rudder", "sweep", rudder_deg, 30.0, 0),
        (220, "elevator", "multisine", 1.5, 20.0, 10),
        (255, "aileron", "multisine", 4.0, 16.0, 2),
        (275, "rudder", "multisine", rudder_deg, 16.0, 4),
    ]
    points = [(48.1, 11.3, 1000, 70), (48.1, 11.39, 1000, 70), (48.15, 11.39, 1150, 84)]
    points += [(48.15, 11.0, 1000, 62)]
    input_keys = "start_s", "surface", "shape", "amplitude_deg", "duration_s", "hands_off_s"
    point_keys = "latitude_deg", "longitude_deg", "height_m", "airspeed_m_s"
    short = {
        "duration_s": 300,
        "manoeuvres": [dict(zip(input_keys, each, strict=True)) for each in inputs],
        "route": {"waypoints": [dict(zip(point_keys, each, strict=True)) for each in points]},
    }
    return load_scenario("flight-test", short | changes)


def identify(estimator, scenario, kind="optimistic", members=MEMBERS, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxnav.InputWarning)
        return sysid.uncertainty(
            kind, scenario=scenario, estimator=estimator, members=members, workers=1, **options
        )


def rms(values, dimension=None):
    return np.sqrt((values**2).mean(dimension))


def check_planted_are_recovered(run, within=0.95, most_scatter=1.6):
    data = run.data
    assert (data["status"] == 0).all()
    assert run.summary["within_3_sigma"] >= within
    assert 0.6 < rms(data["samples"] / data["reported_sigma"]) < most_scatter
    left = rms(data["samples"], "member") / rms(data["planted"], "member")
    assert left.median() < 0.2
    main = ["lift_alpha", "side_beta", "roll_p", "roll_aileron", "pitch_elevator", "yaw_rudder"]
    assert left.sel(coefficient=main).max() < 0.25
    assert np.linalg.eigvalsh(data["covariance"]).min() > 0


def check_an_unused_rudder_is_named(run):
    assert "yaw_rudder" in run.summary["undetermined"]
    assert not {"roll_aileron", "pitch_elevator"} & set(run.summary["undetermined"])
    # The sensor's noise must not pass for an input: the estimate stays at the first guess.
    rudder = run.data.sel(coefficient="yaw_rudder")
    assert abs(rudder["samples"] + rudder["planted"]).max() < 0.05 * rudder["prior_sigma"]
    assert rudder["reported_sigma"].min() > 0.95 * rudder["prior_sigma"]
