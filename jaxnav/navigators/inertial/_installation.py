"""Errors of a real installation, which the INS filter estimates while it has GNSS."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Scalar, Vector, cross, dot, stack, transform


class Calibration(NamedTuple):
    """The magnetometer reads (I + soft_iron) field + hard_iron."""

    hard_iron: Vector
    soft_iron: Float[Array, "9 *members"]
    """Row by row. It includes scale factors and a skewed mounting."""
    gnss_lag: Scalar
    """How many seconds older a fix is than its time stamp."""

    @staticmethod
    def of(packed: Float[Array, "13 *members"]) -> "Calibration":
        return Calibration(packed[:3], packed[3:12], packed[12])

    def distort(self, field_b: Vector) -> Vector:
        return transform(self._matrix(), field_b) + self.hard_iron

    def undistort(self, reading: Vector) -> Vector:
        """Invert `distort`."""
        rows, free = self._matrix(), reading - self.hard_iron
        columns = [cross(rows[i - 2], rows[i - 1]) for i in range(3)]
        summed = columns[0] * free[0] + columns[1] * free[1] + columns[2] * free[2]
        return summed / dot(rows[0], columns[0])

    def _matrix(self) -> Float[Array, "3 3 *members"]:
        entries = stack(*(entry + (i % 4 == 0) for i, entry in enumerate(self.soft_iron)))
        return jnp.reshape(entries, (3, 3, *entries.shape[1:]))
