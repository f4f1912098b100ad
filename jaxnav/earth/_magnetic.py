"""The World Magnetic Model, with pygeomag's coefficients, in a form that runs inside jit."""

import calendar
import datetime
import functools
import importlib
import itertools
import math
import operator

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.polynomial.legendre import Legendre, leg2poly

from jaxnav._errors import InputError
from jaxnav.arrays import Scalar, Vector, constant, stack
from jaxnav.earth._wgs84 import ECCENTRICITY_SQUARED, SEMI_MAJOR_AXIS
from jaxnav.kernels._kernel import make_kernel

_DEGREE = 12
# The degree and the order of each term. A magnetic field has no monopole.
_TERMS = np.array(np.tril_indices(_DEGREE + 1))[:, 1:]
_REFERENCE_RADIUS = 6371200.0
_EDITIONS = {2010: "2010", 2015: "2015v2", 2020: "2020", 2025: "2025"}
_YEARS_PER_EDITION = 5


class MagneticModel(eqx.Module):
    """The Earth's main magnetic field on one date, as `magnetic_model` gives it.

    It holds the Schmidt-normalised Gauss coefficients in tesla, by degree and order.
    """

    cosine_terms: Float[Array, "degree order"]
    sine_terms: Float[Array, "degree order"]

    def field_n(self, position: Vector) -> Vector:
        """Return the field in tesla, north, east and down, as the gradient of its potential.

        `position` is latitude and longitude in radians and height in metres, of shape [3,
        *members].
        """
        sine, cosine, height = jnp.sin(position[0]), jnp.cos(position[0]), position[2]
        normal_radius = SEMI_MAJOR_AXIS / jnp.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
        from_axis = (normal_radius + height) * cosine
        from_equator = (normal_radius * (1 - ECCENTRICITY_SQUARED) + height) * sine
        outward, polar, turning = jax.grad(lambda at: self._potential(*at).sum())(
            (from_axis, from_equator, position[1])
        )
        return stack(
            outward * sine - polar * cosine, -turning / from_axis, outward * cosine + polar * sine
        )

    def _potential(self, from_axis: Scalar, from_equator: Scalar, longitude: Scalar) -> Scalar:
        # The terms lie on the last axis here, so that the tables broadcast over any members.
        radius = jnp.hypot(from_axis, from_equator)
        degree, order = _TERMS
        legendre = _powers(from_equator / radius) @ _schmidt_polynomials()
        legendre *= _powers(from_axis / radius)[..., order]
        angle = longitude[..., None] * np.arange(_DEGREE + 1)
        waves = self.cosine_terms[degree, order] * jnp.cos(angle)[..., order]
        waves += self.sine_terms[degree, order] * jnp.sin(angle)[..., order]
        ratio = _REFERENCE_RADIUS / radius
        return _REFERENCE_RADIUS * ratio * (_powers(ratio)[..., degree] * legendre * waves).sum(-1)


field_at = make_kernel(MagneticModel.field_n, sparse=False, brief=True)
"""`MagneticModel.field_n`, compiled, for callers outside `jit`."""


def _powers(x: Scalar) -> Float[Array, "*members powers"]:
    powers = itertools.accumulate([x] * _DEGREE, operator.mul, initial=jnp.ones_like(x))
    return jnp.stack(list(powers), axis=-1)


@functools.cache
def _schmidt_polynomials() -> Float[np.ndarray, "powers terms"]:
    """Each Schmidt function is cosᵐ of the latitude times this polynomial in its sine."""
    table = np.zeros((_DEGREE + 1, len(_TERMS.T)))
    for column, (n, m) in enumerate(_TERMS.T.tolist()):
        scale = math.sqrt((2 if m else 1) * math.factorial(n - m) / math.factorial(n + m))
        table[: n - m + 1, column] = scale * leg2poly(Legendre.basis(n).deriv(m).coef)
    return table


def magnetic_model(date: datetime.date) -> MagneticModel:
    """Return the World Magnetic Model on a date from 2010 to 2029, from the edition covering it.

    Raises `InputError` for any other date.
    """
    epoch = date.year - date.year % _YEARS_PER_EDITION
    if epoch not in _EDITIONS:
        raise InputError(
            f"The date {date} is outside the World Magnetic Model, which covers "
            f"{min(_EDITIONS)} to {max(_EDITIONS) + _YEARS_PER_EDITION - 1}. "
            "Give the nearest date within it."
        )
    edition = _EDITIONS[epoch]
    _, rows = getattr(importlib.import_module(f"pygeomag.wmm.wmm_{edition}"), f"WMM_{edition}")
    days = 365 + calendar.isleap(date.year)
    years = date.year - epoch + (date.timetuple().tm_yday - 1) / days
    terms = np.zeros((2, _DEGREE + 1, _DEGREE + 1))
    for degree, order, g, h, g_rate, h_rate in rows:
        terms[:, degree, order] = g + years * g_rate, h + years * h_rate
    return MagneticModel(constant(terms[0] * 1e-9), constant(terms[1] * 1e-9))
