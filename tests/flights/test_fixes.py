import numpy as np
import pandas as pd
import pytest

from jaxnav.flights._fixes import GroundVelocities, fixes_of, without_false_fixes

SEAMS = [(179.999995, -179.999995), (359.999995, 0.000005)]


def creeping(west, east):
    """About a metre eastwards in a second, and then at rest."""
    longitudes = [west, east, east, east]
    return pd.DataFrame(
        {"time_s": np.arange(4.0), "gnss_latitude_deg": 30.0, "gnss_longitude_deg": longitudes}
    )


@pytest.mark.parametrize("seam", SEAMS)
def test_fixes_at_rest_are_true_after_the_longitude_wraps(seam):
    table = creeping(*seam)
    pd.testing.assert_frame_equal(without_false_fixes(table), table)


@pytest.mark.parametrize("seam", SEAMS)
def test_a_velocity_from_fixes_takes_the_short_way_round(seam):
    filled = GroundVelocities().filled_in(fixes_of(creeping(*seam)).to_numpy())
    assert filled[1, 4:] == pytest.approx([0, 0.963, 0], abs=1e-3)
