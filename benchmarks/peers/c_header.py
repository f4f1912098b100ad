"""An airframe as the header that vdm.c includes."""

import numpy as np
from jaxtyping import Float64
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import ArrayLike

from ..numpy_baseline.airframe import RATE_PAIRS, VARIABLES, Airframe
from ..numpy_baseline.vehicle import BETA_LIMIT
from .inputs import Precision

# Radians: 1e-14 is the bound of jaxnav's series, and 1e-8 is below float32's rounding.
_ANGLE_ERRORS = {"float64": 1e-14, "float32": 1e-8}


def header(airframe: Airframe, precision: Precision, members: int) -> str:
    alpha, beta = np.tan(np.array([airframe.alpha_limits, (-BETA_LIMIT, BETA_LIMIT)]) / 2)
    series = _arctangent_series(np.abs([alpha, beta]).max(), _ANGLE_ERRORS[precision])
    constants: dict[str, ArrayLike] = {
        "ARCTANGENT": series,
        "ALPHA_HALF_TANGENTS": alpha,
        "BETA_HALF_TANGENTS": beta,
        "HALF_LENGTHS": airframe.half_lengths,
        "INDUCED_DRAG": airframe.induced_drag,
        "LIFT_AT_LEAST_DRAG": airframe.lift_at_least_drag,
        "LEVER_ARM_VELOCITY": airframe.lever_arm_velocity,
        "THRUST_KNEES": airframe.thrust_knees,
        "RESPONSE": airframe.response,
    }
    lines = [
        f"typedef {'double' if precision == 'float64' else 'float'} real;",
        f"#define MEMBERS {members}",
        f"#define ENGINES {len(airframe.thrust_knees)}",
        f"#define ARCTANGENT_TERMS {len(series)}",
        _constant("int", "RATE_PAIRS", RATE_PAIRS),
        *(_constant("real", name, value) for name, value in constants.items()),
        _coefficients(airframe),
    ]
    return "\n".join(lines) + "\n"


def _constant(kind: str, name: str, value: ArrayLike) -> str:
    array = np.asarray(value)
    shape = "".join(f"[{size}]" for size in array.shape)
    numbers = str(array.tolist()).replace("[", "{").replace("]", "}")
    return f"static const {kind} {name}{shape} = {numbers};"


def _coefficients(airframe: Airframe) -> str:
    def term(monomial: tuple[str, ...], weight: float) -> str:
        return " * ".join([*(f"x[{VARIABLES.index(x)}]" for x in monomial), f"(real){weight!r}"])

    sums = (
        f"    c[{row}] = {' + '.join(term(*each) for each in terms.items()) or 0};\n"
        for row, terms in enumerate(airframe.coefficients.terms())
    )
    return (
        "static inline __attribute__((always_inline)) void coefficients(const real *x, real *c) "
        f"{{\n{''.join(sums)}}}"
    )


def _arctangent_series(reach: float, error: float) -> Float64[np.ndarray, " terms"]:
    """The shortest 2 atan(t) / t in falling powers of t² that is good up to `reach`."""
    t = np.linspace(0, reach, 1000)
    for degree in range(1, 16):
        fit = Chebyshev.interpolate(lambda s: 2 * np.arctan(s**0.5) / s**0.5, degree, [0, reach**2])
        series = fit.convert(kind=Polynomial).coef[::-1].astype(float)
        if np.abs(t * np.polyval(series, t * t) - 2 * np.arctan(t)).max() < error:
            return series
    raise ValueError("the limits of alpha are too wide for a series")
