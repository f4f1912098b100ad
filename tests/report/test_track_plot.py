"""What the chart of a track shows, read back from the figure."""

import numpy as np
import pandas as pd
import pymap3d
import pytest

from jaxnav.campaign.recorded import _scoring as scoring
from jaxnav.campaign.recorded._truth import Truth
from jaxnav.flights._fixes import fixes_of
from jaxnav.report.flight._map import Projection
from jaxnav.report.flight._track_plot import track_plot

ORIGIN = (-52.0, 179.5, 0.0)


def places(east, north, prefix=""):
    latitude, longitude, _ = pymap3d.enu2geodetic(east, north, 0, *ORIGIN)
    return {f"{prefix}latitude_deg": latitude, f"{prefix}longitude_deg": longitude}


@pytest.fixture(scope="module")
def panels():
    """East at 100 m/s over the antimeridian. From 200 s on, the track lags by 5 m a second."""
    time = np.arange(801.0)
    lost = np.maximum(time - 200, 0)
    columns = places(100 * time - 5 * lost, 0 * time) | {"radius_95_m": 6 * lost}
    columns |= {"gnss_denied": 1 * (lost > 0), "fix_rejected": 1 * (time >= 600), "failure": 0}
    track = pd.DataFrame({"time_s": time, **columns, "height_m": 0, "vn_m_s": 0, "ve_m_s": 100})
    true = fixes_of(pd.DataFrame({"time_s": time, **places(100 * time, 0 * time, "gnss_")}))
    truth = Truth(true.assign(course_rad=np.pi / 2), [], [], true[:0].assign(course_rad=0.0))
    fixes = {"time_s": [400, 600], **places(np.array([40e3, 60e3]), np.array([0, 2e5]), "fix_")}
    scored = scoring.ScoredTrack(
        track,
        scoring.track_errors(track, truth),
        scoring.closing_misses(track, truth),
        None,
        None,
        scoring.judge_position_fixes(track, pd.DataFrame(fixes).assign(fix_sigma_m=50)),
    )
    return track_plot(scored, None, "truth").figure.axes


def drawn(axes, label):
    (line,) = (each for each in axes.lines if each.get_label() == label)
    return line.get_xydata() @ [1, 1j]


def test_the_plane_is_the_local_east_and_north():
    latitude, longitude = np.array([[-52.0, -50.0, -53.0, 52.0], [179.5, -178.0, 177.0, 0.0]])
    east, north, _ = pymap3d.geodetic2enu(latitude, longitude, 0, *ORIGIN)
    rows = pd.DataFrame({"latitude_deg": latitude, "longitude_deg": longitude})
    expected = [*(east + 1j * north)[:3], np.nan]
    np.testing.assert_allclose(Projection(*ORIGIN[:2])(rows), expected, atol=1e-3)


def test_an_error_along_the_track_is_drawn_to_scale_and_named(panels):
    main, _, close_up = panels
    assert (main.get_aspect(), main.get_xlabel()) == (1, "East (km)")
    computed, true, _ = drawn(main, "error").reshape(-1, 3).T
    times = np.array([800, 240, 360, 480, 600, 720])
    np.testing.assert_allclose(true, 100 * times, atol=10)
    np.testing.assert_allclose(true - computed, 5 * (times - 200), atol=2)
    rings = drawn(main, "reported 95 % radius").reshape(len(times), -1)[:, :-1]
    np.testing.assert_allclose(abs(rings.T - computed).mean(axis=0), 6 * (times - 200), atol=1)
    assert {"N", "800 s (3.0 km)", "480 s (1.4 km)"} <= {text.get_text() for text in main.texts}
    assert np.ptp(close_up.get_xlim()) < 3 * 3000


def test_a_rejected_fix_is_marked_apart_and_does_not_widen_the_chart(panels):
    main = panels[0]
    assert drawn(main, "position fix") == pytest.approx([40e3], abs=5)
    (rejected,) = drawn(main, "rejected fix")
    assert 0.9 * main.get_ylim()[1] < rejected.imag < main.get_ylim()[1] < 20e3
