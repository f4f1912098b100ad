"""A fused step gives what the same function gives unfused, or is not fused."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jaxnav._fusion import in_one_loop

import jaxnav
from jaxnav._arrays import cross, stack


def arithmetic(gains, a, b):
    turned = cross(a, b) * jnp.tan(gains[0]) + gains[1] * jnp.sqrt(1 + a**2)
    return jnp.where(turned > 0, turned, -a), jnp.concatenate([b[:1], stack(a[2] / gains[2])])


def inputs(members):
    rng = np.random.default_rng(0)
    return rng.uniform(0.1, 1, 3), *rng.normal(size=(2, 3, *members))


def fused(function, members):
    return lambda *args: in_one_loop(function, members, *args)


def assert_same(ours, plain):
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=1e-12), ours, plain)


def is_fused(function, members, *args):
    return " reduce[" in str(jax.make_jaxpr(fused(function, members))(*args))


# With 3 members, an axis of components could be taken for theirs.
@pytest.mark.parametrize("members", [(), (1,), (2,), (3,), (37,), (2, 4)])
def test_any_block_gives_the_plain_result(members):
    args = inputs(members)
    assert_same(jaxnav.jit(fused(arithmetic, members))(*args), arithmetic(*args))
    assert is_fused(arithmetic, members, *args) == (members not in [(3,), (2, 4)])


@pytest.mark.parametrize(
    "function",
    [
        lambda _, a, b: a - a.mean(axis=1, keepdims=True) + b,
        lambda _, a, b: a[:, ::-1] + b,
        lambda _, a, b: a[:, :1] + b,
        lambda _, a, b: jnp.concatenate([a[:, 1:], b[:, :1]], axis=1),
        lambda _, a, b: a.reshape(5, 3).T + b,
        lambda _, a, b: a[0][:, None] * b[0],
        lambda _, a, b: a * jnp.arange(5) + b,
        lambda _, a, b: jnp.interp(a, jnp.arange(4.0), jnp.arange(4.0) ** 2) + b,
        lambda gains, a, b: (a + b, gains[0] * 2),
        lambda _, a, b: a > b,
    ],
)
def test_what_mixes_members_or_is_not_arithmetic_stays_right(function):
    args = inputs((5,))
    assert_same(jaxnav.jit(fused(function, (5,)))(*args), function(*map(jnp.asarray, args)))


def test_a_nan_stays_with_its_member():
    gains, a, b = inputs((9,))
    a[:, 4] = np.nan
    result, _ = jaxnav.jit(fused(arithmetic, (9,)))(gains, a, b)
    assert np.flatnonzero(np.isnan(result).any(axis=0)).tolist() == [4]


@pytest.mark.parametrize("transform", [jax.jacfwd, jax.jacrev, jax.hessian])
def test_derivatives(transform):
    args = inputs((5,))
    assert_same(jax.jit(transform(fused(arithmetic, (5,))))(*args), transform(arithmetic)(*args))


def test_vmap():
    args = inputs((5,))
    mapped = jax.vmap(fused(arithmetic, ()), in_axes=(None, 1, 1), out_axes=1)
    assert_same(jax.jit(mapped)(*args), arithmetic(*args))
