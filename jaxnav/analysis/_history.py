"""Errors along a track, and the correlations that make them observable (2.3.2.1)."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxnav.analysis._arguments import check_name


class ErrorHistory(NamedTuple):
    """The errors of an unaided model's states and inputs along a track, in SI units and radians.

    Attributes:
        time: The times of the track's rows in seconds.
        names: The names of the states, then of the inputs.
        mean: What the known errors cause, of shape [rows, errors].
        covariance: What the random errors cause, of shape [rows, errors, errors].
    """

    time: Float[np.ndarray, " rows"]
    names: tuple[str, ...]
    mean: Float[np.ndarray, "rows errors"]
    covariance: Float[np.ndarray, "rows errors errors"]

    def error(self, name: str) -> Float[np.ndarray, " rows"]:
        """Return the mean of the named error at each row."""
        return self.mean[:, self._index(name)]

    def sigma(self, name: str) -> Float[np.ndarray, " rows"]:
        """Return the standard deviation of the named error at each row."""
        index = self._index(name)
        return np.sqrt(self.covariance[:, index, index].clip(0))

    def correlation(self, measured: str) -> dict[str, Float[np.ndarray, " rows"]]:
        """Return each error's correlation ρ with `measured`, or 0 while either has no variance.

        An exact measurement of `measured` would leave the share 1 − ρ² of a variance (2-45).
        """
        covariances = self.covariance[:, self._index(measured)].T
        scales = self.sigma(measured) * np.array([self.sigma(name) for name in self.names])
        found = np.divide(covariances, scales, out=np.zeros_like(scales), where=scales > 0)
        return dict(zip(self.names, found.clip(-1, 1), strict=True))

    def _index(self, name: str) -> int:
        check_name("name", name, self.names)
        return self.names.index(name)
