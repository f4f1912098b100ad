"""The smoother, on straight flights whose drift is made up."""

import numpy as np
import pandas as pd
import pymap3d
import pytest

from jaxnav.campaign import smooth_track, spread_closing_error

TIMES = np.arange(0, 1501.0)
LOSS, RETURN = 800, 1400
OUTAGE = (TIMES > LOSS) & (TIMES < RETURN)
SINCE = np.clip(TIMES - LOSS, 0, None)
HEADING = 90 + 1e-3 * np.sin(TIMES)


def degrees(metres, longitude):
    """A small flight on the equator, where north stays the same direction."""
    return np.column_stack(pymap3d.ned2geodetic(metres.real, metres.imag, 0, 0.0, longitude, 0)[:2])


def fly(wind, longitude=10.0, returns=True):
    """The method holds the wind through the outage. Returns its track, its fixes and the truth."""
    lost = OUTAGE if returns else TIMES > LOSS
    believed = np.where(lost, wind[LOSS], wind)
    true, own = (np.cumsum(20j + each) for each in (wind, believed))
    own = np.where(lost, own, true)
    track = pd.DataFrame(degrees(own, longitude), columns=["latitude_deg", "longitude_deg"])
    track = track.assign(
        time_s=TIMES, height_m=0.0, heading_deg=HEADING, gnss_denied=lost.astype(int)
    )
    track = track.assign(vn_m_s=believed.real, ve_m_s=20 + believed.imag)
    track = track.assign(wind_n_m_s=believed.real, wind_e_m_s=believed.imag)
    truth = degrees(true, longitude)
    table = pd.DataFrame(truth, columns=["gnss_latitude_deg", "gnss_longitude_deg"])
    return track, table.assign(time_s=TIMES)[~lost], truth


def errors(track, truth):
    apart = (truth - track[["latitude_deg", "longitude_deg"]].to_numpy() + 180) % 360 - 180
    return np.hypot(*(apart * [110_574, 111_319]).T)


@pytest.mark.parametrize("longitude", [10.0, 179.8])
def test_a_freshening_wind_is_recovered_where_spreading_leaves_a_quarter(longitude):
    track, table, truth = fly(0.01 * SINCE * (1 + 1j), longitude)
    miss = errors(track, truth).max()
    assert miss == pytest.approx(2**0.5 * 0.01 * 600**2 / 2, rel=0.01)
    assert errors(spread_closing_error(track, table), truth).max() == pytest.approx(
        miss / 4, rel=0.02
    )
    smoothed = smooth_track(track, table)
    assert errors(smoothed, truth).max() < 0.05 * miss
    assert smoothed.loc[1100, "wind_n_m_s"] == pytest.approx(3.0, abs=0.4)
    assert smoothed["longitude_deg"].abs().max() <= 180
    pd.testing.assert_frame_equal(smoothed.loc[: LOSS - 1, list(track)], track.loc[: LOSS - 1])


def test_in_a_random_walk_it_halves_the_error_of_spreading_and_its_radius_holds():
    draws, squares, shares = np.random.default_rng(0), [], []
    for _ in range(40):
        track, table, truth = fly(np.cumsum(draws.normal(0, 0.2, (len(TIMES), 2)) @ [1, 1j]))
        smoothed = smooth_track(track, table)
        both = [errors(each, truth) for each in (smoothed, spread_closing_error(track, table))]
        squares.append([each[1100] ** 2 for each in both])
        shares.append((both[0] <= smoothed["radius_95_m"])[OUTAGE].mean())
    # Midway, the variances on each axis are q T³ / 192 and q T³ / 48.
    expected = 2 * 0.2**2 * 600**3 / np.array([192, 48])
    np.testing.assert_allclose(np.mean(squares, axis=0), expected, rtol=0.4)
    assert np.mean(shares) > 0.9


def test_a_receivers_first_fixes_may_be_far_off():
    track, table, truth = fly(0.01 * SINCE + 0j)
    clean = errors(smooth_track(track, table), truth)
    table.loc[[RETURN, RETURN + 1], "gnss_latitude_deg"] += 500 / 110_574
    np.testing.assert_allclose(errors(smooth_track(track, table), truth), clean, atol=15)


def test_an_outage_that_never_ends_stays_as_it_is():
    track, table, _ = fly(0.01 * SINCE + 0j, returns=False)
    for each in (smooth_track, spread_closing_error):
        pd.testing.assert_frame_equal(each(track, table)[list(track)], track)


def test_a_late_position_fix_smooths_the_track_before_it():
    track, table, truth = fly(0.01 * SINCE + 0j, returns=False)
    # The method takes the fix of 1200 s at 1220 s, and leaps by what it was off.
    leap = truth[1200, 0] - track.loc[1200, "latitude_deg"]
    track["latitude_deg"] += leap * (TIMES >= 1220)
    track["fix_accepted"] = (TIMES == 1220).astype(int)
    cells = [1220.0, *truth[1200], 10.0, 20.0]
    names = ["time_s", "fix_latitude_deg", "fix_longitude_deg", "fix_sigma_m", "fix_age_s"]
    table = pd.concat([table, pd.DataFrame([cells], columns=names)], ignore_index=True)
    smoothed = errors(smooth_track(track, table), truth)
    assert errors(track, truth)[1200] > 790
    assert smoothed[1200] < 10
    assert smoothed[:1220].max() < 100
    assert np.abs(np.diff(smoothed)).max() < 5
