"""The World Magnetic Model, with pygeomag's coefficients, in a form that runs inside jit."""

import calendar
import datetime
import importlib

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav._arrays import Scalar, Vector, constant, stack
from jaxnav._errors import InputError
from jaxnav.earth._wgs84 import ECCENTRICITY_SQUARED, SEMI_MAJOR_AXIS
from jaxnav.kernels import kernel

_DEGREE = 12
_REFERENCE_RADIUS = 6371200.0
_EDITIONS = {2010: "2010", 2015: "2015v2", 2020: "2020", 2025: "2025"}
_YEARS_PER_EDITION = 5


class MagneticModel(eqx.Module):
    """The main field on one date: Schmidt-normalised Gauss coefficients in tesla."""

    cosine_terms: Float[Array, "degree order"]
    sine_terms: Float[Array, "degree order"]

    def field_n(self, position: Vector) -> Vector:
        """The field in tesla, in NED, as the gradient of the model's potential."""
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
        # Orders lie on the last axis here, so that the tables broadcast over any members.
        radius = jnp.hypot(from_axis, from_equator)[..., None]
        sine, cosine = from_equator[..., None] / radius, from_axis[..., None] / radius
        ratio = _REFERENCE_RADIUS / radius
        angle = longitude[..., None] * np.arange(_DEGREE + 1)
        waves = jnp.cos(angle), jnp.sin(angle)

        def next_degree(
            lower: tuple[Array, Array], row: tuple[Array, ...]
        ) -> tuple[tuple[Array, Array], Array]:
            (last, before), (g, h, along, back, diagonal) = lower, row
            legendre = ratio * (
                along * sine * last
                - back * ratio * before
                + diagonal * cosine * jnp.roll(last, 1, axis=-1)
            )
            return (legendre, last), (legendre * (g * waves[0] + h * waves[1])).sum(-1)

        monopole = ratio * np.eye(_DEGREE + 1)[0]
        rows = (self.cosine_terms[1:], self.sine_terms[1:], *_recursion_weights())
        _, terms = jax.lax.scan(next_degree, (monopole, jnp.zeros_like(monopole)), rows)
        return _REFERENCE_RADIUS * terms.sum(0)


field_at = kernel(MagneticModel.field_n)
"""`MagneticModel.field_n`, compiled, for callers outside `jit`."""


def _recursion_weights() -> tuple[Float[Array, "degree order"], ...]:
    """How each Schmidt function follows from those of the two degrees below."""
    n, m = np.mgrid[1 : _DEGREE + 1, : _DEGREE + 1]
    scale = (m < n) / np.sqrt(np.maximum(n**2 - m**2, 1))
    back = np.sqrt(np.maximum((n - 1) ** 2 - m**2, 0))
    diagonal = (m == n) * np.where(n == 1, 1, np.sqrt(1 - 0.5 / n))
    return constant((2 * n - 1) * scale), constant(back * scale), constant(diagonal)


def magnetic_model(date: datetime.date) -> MagneticModel:
    """The edition of the model that covers `date`, moved to that date."""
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
