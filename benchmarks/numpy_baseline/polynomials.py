"""Several polynomials in the same variables, evaluated as one matrix product."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float
from numpy.typing import DTypeLike

from .linear_maps import apply_matrix

Monomial = tuple[str, ...]


class Polynomials:
    """Built from terms as an aircraft file spells them: "zero", "alpha", "beta^2", "alpha*r"."""

    def __init__(self, variables: Sequence[str], tables: Sequence[Mapping[str, float]]) -> None:
        self._monomials: list[Monomial] = [(), *((name,) for name in variables)]
        self._products: list[tuple[int, int, int]] = []
        terms = [
            (index, self._row(_parse(term)), value)
            for index, table in enumerate(tables)
            for term, value in table.items()
        ]
        self._weights = np.zeros((len(tables), len(self._monomials)))
        for index, row, value in terms:
            self._weights[index, row] += value

    def astype(self, dtype: DTypeLike) -> "Polynomials":
        converted = copy.copy(self)
        converted._weights = self._weights.astype(dtype)
        return converted

    @staticmethod
    def stack(groups: Sequence["Polynomials"]) -> "Polynomials":
        """Give each group of members its own weights. All must have the same terms."""
        stacked = copy.copy(groups[0])
        if any(each._monomials != stacked._monomials for each in groups):
            raise ValueError("only polynomials with the same terms can be stacked")
        stacked._weights = np.stack([each._weights for each in groups])
        return stacked

    def terms(self) -> list[dict[Monomial, float]]:
        """Each polynomial's weights that are not zero."""
        rows = (zip(self._monomials, row.tolist(), strict=True) for row in self._weights)
        return [{monomial: weight for monomial, weight in row if weight} for row in rows]

    def workspace(self, members: int) -> Float[np.ndarray, "monomials members"]:
        """Row 0 is the constant; the caller writes the variables into the rows after it."""
        return np.ones((len(self._monomials), members), self._weights.dtype)

    def __call__(
        self, workspace: Float[np.ndarray, "monomials members"]
    ) -> Float[np.ndarray, "polynomials members"]:
        for row, left, right in self._products:
            np.multiply(workspace[left], workspace[right], out=workspace[row])
        return apply_matrix(self._weights, workspace)

    def _row(self, monomial: Monomial) -> int:
        """Find a monomial's row, or plan it as one product of earlier rows."""
        if monomial not in self._monomials:
            if len(monomial) == 1:
                raise ValueError(f"unknown variable {monomial[0]!r}")
            left, right = self._row(monomial[:-1]), self._row(monomial[-1:])
            self._products.append((len(self._monomials), left, right))
            self._monomials.append(monomial)
        return self._monomials.index(monomial)


def _parse(term: str) -> Monomial:
    if term == "zero":
        return ()
    factors: list[str] = []
    for factor in term.split("*"):
        name, _, power = factor.partition("^")
        factors += [name] * int(power or 1)
    return tuple(sorted(factors))
