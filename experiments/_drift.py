"""Horizontal errors from a campaign's results, in nautical miles."""

from collections.abc import Callable

import numpy as np
import xarray as xr

NAUTICAL_MILE = 1852.0


def horizontal_nm(vectors: xr.DataArray) -> xr.DataArray:
    north, east = (vectors.sel(axis=axis, drop=True) for axis in ("north", "east"))
    return (north**2 + east**2) ** 0.5 / NAUTICAL_MILE


def errors_nm(results: xr.Dataset) -> xr.DataArray:
    """Of the first method, by member and time. A failed member's is unbounded."""
    own = results.isel(navigator=0, drop=True)
    return horizontal_nm(own["position_error"]).where(~(own["failure_time"] <= own["time"]), np.inf)


def radius(errors: xr.DataArray, share: float) -> xr.DataArray:
    return errors.quantile(share, "member", method="inverted_cdf", skipna=False)


def two_drms(errors: xr.DataArray) -> xr.DataArray:
    return 2 * (errors**2).mean("member", skipna=False) ** 0.5


def cep(errors: xr.DataArray) -> xr.DataArray:
    return radius(errors, 0.5)


def format_ratio(
    statistic: Callable[[xr.DataArray], xr.DataArray], errors: xr.DataArray, reference: xr.DataArray
) -> str:
    """A statistic of the errors at one time over that of the reference, with a 95 % interval.

    The interval comes from resampling the members, which both must share.
    """
    count = errors.sizes["member"]
    drawn = np.random.default_rng(0).integers(count, size=(2000, count))
    members = xr.DataArray(drawn, dims=("sample", "member"))
    above, below = (statistic(x.drop_vars("member")[members]) for x in (errors, reference))
    low, high = np.quantile(above / below, [0.025, 0.975])
    return f"{statistic(errors) / statistic(reference):.2f} ({low:.2f} to {high:.2f})"
