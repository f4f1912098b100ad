"""Named error states, from which indices and Jacobians follow."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real, stack

Errors: TypeAlias = Mapping[str, Float[Array, "_ *members"]]
"""The parts of an error state by name. Errors are true minus computed."""


class ErrorLayout:
    """The names and sizes of a filter's error states, as in `ErrorLayout(position=3, bias=1)`.

    Attributes:
        names: The names of the parts, in order.
        size: The number of states in all of them.
    """

    def __init__(self, **sizes: int) -> None:
        self._sizes = sizes
        self.names, self.size = tuple(sizes), sum(sizes.values())

    def extended(self, **sizes: int) -> "ErrorLayout":
        """Return a layout of these states, followed by more."""
        return ErrorLayout(**self._sizes, **sizes)

    def place(self, name: str) -> slice:
        """Return the indices of one part."""
        sizes = list(self._sizes.values())
        start = sum(sizes[: list(self._sizes).index(name)])
        return slice(start, start + self._sizes[name])

    def span(self, first: str, last: str) -> slice:
        """Return the indices from the start of the part `first` to the end of the part `last`."""
        return slice(self.place(first).start, self.place(last).stop)

    def split(self, packed: Float[Array, "states *members"]) -> Errors:
        """Split an array of shape [states, *members] into its parts, by name."""
        parts, start = {}, 0
        for name, size in self._sizes.items():
            parts[name], start = packed[start : start + size], start + size
        return parts

    def join(
        self, members: tuple[int, ...], **parts: Real | Sequence[Real]
    ) -> Float[Array, "states *members"]:
        """Pack named parts into an array of shape [states, *members].

        A list gives a part's components, and anything else is repeated for each of them. A part
        that is not given is zero.
        """
        unknown = parts.keys() - self._sizes.keys()
        if unknown:
            raise KeyError(f"No error states named {sorted(unknown)}.")
        components: list[Real] = []
        for name, size in self._sizes.items():
            part = parts.get(name, 0.0)
            components += part if isinstance(part, Sequence) else [part] * size
        return stack(*(jnp.broadcast_to(c, members) for c in components)).astype(float)

    def linearise(
        self,
        function: Callable[[Errors], Float[Array, "rows *members"]],
        members: tuple[int, ...],
        names: Sequence[str],
    ) -> tuple[Float[Array, "rows *members"], Float[Array, "rows states *members"]]:
        """Differentiate a function of the errors at zero error.

        Members are independent, so one tangent for each state serves all of them at once.

        Args:
            function: Takes the errors by name, and returns an array of shape [rows, *members].
            members: The shape of the member axes.
            names: The parts to differentiate by. The columns of the others are zero.

        Returns:
            The value, and the Jacobian of shape [rows, states, *members].
        """
        varied = ErrorLayout(**{name: self._sizes[name] for name in names})
        zeros = self.split(jnp.zeros((self.size, *members)))
        origin = jnp.zeros((varied.size, *members))
        value, slope = jax.vmap(
            lambda tangent: jax.jvp(
                lambda x: function({**zeros, **varied.split(x)}), (origin,), (tangent,)
            ),
            out_axes=(None, 0),
        )(diagonal(origin + 1))
        columns = varied.split(slope)
        padded = [
            columns.get(name, jnp.zeros((size, *value.shape))) for name, size in self._sizes.items()
        ]
        return value, jnp.concatenate(padded).swapaxes(0, 1)


def diagonal(values: Float[Array, "states *members"]) -> Float[Array, "states states *members"]:
    """Build diagonal matrices [states, states, *members] from values [states, *members]."""
    identity = jnp.eye(len(values), dtype=bool)
    return jnp.where(identity.reshape(identity.shape + (1,) * (values.ndim - 1)), values[None], 0)


def variances(
    covariance: Float[Array, "states states *members"],
) -> Float[Array, "states *members"]:
    """Return the diagonal [states, *members] of a covariance [states, states, *members]."""
    return jnp.moveaxis(jnp.diagonal(covariance), -1, 0)


def resize(values: Array, size: int, axis: int = 0) -> Array:
    """Cut an axis to `size` or pad it with zeros, for a filter whose first states are these."""
    widths = [(0, size - values.shape[axis] if i == axis else 0, 0) for i in range(values.ndim)]
    return jax.lax.pad(values, jnp.zeros((), values.dtype), widths)
