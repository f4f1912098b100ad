"""Running one function on each target of the back end."""

import jax
import numpy as np

from jaxnav.kernels import backend

TARGETS = ("auto", "rows")
MEMBERS = (1, 3, 17, 256)


def run_on(target, function, *args):
    with backend(target):
        return jax.device_get(jax.jit(lambda *args: function(*args))(*args))


def assert_same(ours, plain, tolerance=1e-10):
    """In structure, types and shapes, and with NaN and infinity in the same places."""

    def compare(a, b):
        assert (a.dtype, a.shape) == (b.dtype, b.shape)
        if a.dtype.kind != "f":
            return np.testing.assert_array_equal(a, b)
        size = np.abs(b[np.isfinite(b)]).max(initial=0)
        np.testing.assert_allclose(a, b, rtol=tolerance, atol=tolerance * size)

    jax.tree.map(compare, *jax.device_get((ours, plain)))
