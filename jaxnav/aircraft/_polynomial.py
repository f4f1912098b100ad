"""Polynomials in named variables, whose terms are written like `alpha^2*flap`."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import equinox as eqx
from jaxtyping import Array, Float

from jaxnav._errors import suggestion
from jaxnav.arrays import Real, constant

_CONSTANT_TERM = "zero"


def parse_term(term: str, variables: Sequence[str]) -> tuple[str, ...]:
    """Split a term into its sorted factors, with powers written out.

    `"flap*alpha^2"` gives `("alpha", "alpha", "flap")`, and the constant term `"zero"` gives `()`.
    Raises `ValueError` if it cannot be read, or has a factor that is not among `variables`.
    """
    if term == _CONSTANT_TERM:
        return ()
    factors = []
    for factor in term.replace(" ", "").split("*"):
        power = re.fullmatch(r"(\w+)(?:\^([1-9]))?", factor)
        if power is None:
            raise ValueError(f"cannot read the term '{term}'. Write it like 'alpha^2*flap'.")
        if power[1] not in variables:
            hint = suggestion(power[1], [_CONSTANT_TERM, *variables])
            raise ValueError(f"unknown variable '{power[1]}' in the term '{term}'. {hint}")
        factors += [power[1]] * int(power[2] or 1)
    return tuple(sorted(factors))


def format_term(factors: Sequence[str]) -> str:
    """Write a term as a file does, like `"alpha^2*flap"`. It is the inverse of `parse_term`."""
    powers = (name if n == 1 else f"{name}^{n}" for name, n in Counter(factors).items())
    return "*".join(powers) or _CONSTANT_TERM


class Polynomial(eqx.Module):
    """A polynomial in named variables, whose coefficients can be differentiated.

    Attributes:
        terms: The factors of each term, as `parse_term` gives them. They are fixed at compile time.
        coefficients: The coefficient of each term, of shape [terms, *members].
    """

    terms: tuple[tuple[str, ...], ...] = eqx.field(static=True)
    coefficients: Float[Array, "terms *#members"]

    @staticmethod
    def parse(table: Mapping[str, float], variables: Sequence[str]) -> "Polynomial":
        """Build a polynomial in `variables` from a table like `{"zero": 0.4, "alpha^2": -3}`.

        Raises `ValueError` for a term that is unreadable, unknown or given twice.
        """
        terms = tuple(parse_term(term, variables) for term in table)
        for name, term in zip(table, terms, strict=True):
            if terms.count(term) > 1:
                raise ValueError(f"the term '{name}' is given twice, spelt differently. Keep one.")
        return Polynomial(terms, constant(list(table.values())))

    def uses(self, variable: str) -> bool:
        """Tell whether any term has this variable as a factor."""
        return any(variable in term for term in self.terms)

    def __call__(self, variables: object) -> Real:
        """Evaluate the polynomial, taking each variable from the attribute of that name."""
        total: Real = 0.0
        for index, term in enumerate(self.terms):
            product = math.prod(getattr(variables, name) for name in term)
            total = total + self.coefficients[index] * product
        return total
