import numpy as np

import jaxnav
from tests.support import ONE_SHAPE


def test_its_error_in_a_campaign_is_the_distance_flown():
    run = jaxnav.montecarlo(members=4, methods=["last-fix"], duration=30, deny=20, **ONE_SHAPE)
    errors = run.data["position_error"].sel(navigator="last-fix").isel(axis=slice(2))
    sizes = np.sqrt((errors**2).sum("axis"))
    assert sizes.sel(time=10).max() < 10
    # Eleven seconds after the last fix, at 70 m/s in a wind of 5 m/s on each axis.
    np.testing.assert_allclose(sizes.sel(time=30), 11 * 70, rtol=0.25)
    assert not run.data["failure"].any()
