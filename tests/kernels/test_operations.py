"""Each kind of operation, and each of JAX's transformations, against plain JAX."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy.linalg import cho_factor, cho_solve, solve_triangular
from jax.scipy.ndimage import map_coordinates

import jaxnav
from jaxnav.kernels import kernel
from jaxnav.kernels.program._array_rules import LIBRARY_FUNCTIONS
from tests.kernels.targets import TARGETS, assert_same, run_on

SPECIAL = np.array([0.0, -0.0, 0.5, -1.5, 2.5, 1.0, 1e30, np.inf, -np.inf, np.nan])
WHOLE = np.array([0, 1, -1, 7, -7, 31, 32, 2**31 - 1, -(2**31)], np.int32)
TABLE = np.random.default_rng(0).normal(size=(80, 70))


def assert_kernel_is_plain(function, *args, tolerance=1e-12):
    plain = run_on("jax", jax.vmap(function), *args)
    for target in TARGETS:
        assert_same(run_on(target, jax.vmap(kernel(function)), *args), plain, tolerance)


def pairs(values):
    return [each.ravel() for each in np.meshgrid(values, values)]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_floats_at_their_special_values(dtype):
    unary = [getattr(lax, name) for name in LIBRARY_FUNCTIONS if name not in ("atan2", "pow")]
    unary += [lax.sqrt, lax.rsqrt, lax.floor, lax.ceil, lax.round, jnp.round, lax.sign, lax.abs]
    unary += [lax.logistic, lax.is_finite, lambda x: x**-3, lambda x: x.astype(np.int32)]
    binary = [lax.add, lax.sub, lax.mul, lax.div, lax.rem, lax.max, lax.min, lax.atan2, lax.pow]
    binary += [lax.lt, lax.le, lax.gt, lax.ge, lax.eq, lax.ne, jnp.hypot]

    def everything(a, b):
        # XLA and the C library reduce a huge angle differently.
        small = jnp.where(a == 1e30, 3, a)
        return [each(small) for each in unary], [each(small, b) for each in binary]

    assert_kernel_is_plain(everything, *pairs(SPECIAL.astype(dtype)), tolerance=2e-6)


@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.int64])
def test_integers_neither_trap_nor_overflow_differently(dtype):
    binary = [lax.add, lax.mul, lax.div, lax.rem, lax.max, lax.lt, lax.bitwise_xor, jnp.mod]
    binary += [lax.shift_left, lax.shift_right_logical, lax.shift_right_arithmetic]

    def everything(a, b):
        return [each(a, b) for each in binary], ~a, a.astype(float), a.astype(np.int8), a != 0

    assert_kernel_is_plain(everything, *pairs(WHOLE.astype(dtype)))


def test_the_inverse_error_function_of_the_noise():
    x = np.r_[np.linspace(-1, 1, 1001), 1 - 2.0**-24, 1.5].astype(np.float32)
    assert_kernel_is_plain(lax.erf_inv, x, tolerance=3e-6)


def look_ups(x):
    index, table = (x[0] * 4).astype(int), jnp.asarray(TABLE)
    return (
        jnp.interp(x[:3], np.linspace(-1, 1, 70), table[0]),
        map_coordinates(table, [40 + 30 * x[0], 35 + 30 * x[1]], 1, mode="nearest"),
        x.at[index].get(mode="fill"),
        x.at[index].add(1.0).at[index + 1].set(2.0),
        lax.dynamic_slice(table, (index, 2 * index), (2, 3)),
        lax.dynamic_update_slice(x, x[:2], (index,)),
        jnp.argmax(x),
    )


def linear_algebra(x):
    matrix = jnp.outer(x, x) + jnp.diag(1 + x * x)
    large = jnp.sin(jnp.arange(9.0)[:, None] * x[None])
    return (
        cho_solve(cho_factor(matrix), x),
        jnp.linalg.cholesky(matrix - 3 * jnp.eye(len(x))),  # NaN for most members
        solve_triangular(matrix, large.T, trans=1),
        large @ matrix @ large.T,
        jnp.einsum("ij,ik->ijk", large, large).sum(axis=(0, 2)),
    )


def rearranging(x):
    matrix = x.reshape(2, 3)
    return (
        lax.pad(matrix, 0.5, [(1, -1, 1), (-1, 2, 0)]),
        jnp.tile(matrix.T[::-1], (2, 1)),
        jnp.split(x, [1, 1, 4]),
        lax.cummax(x, reverse=True),
        (x > 0).any(),
        jnp.prod(matrix, axis=0),
    )


def control_flow(x):
    def turn(carry, row):
        first, second = carry
        inner, _ = lax.scan(lambda total, y: (total * 0.5 + y * row, None), first, x)
        return (second, lax.cond(row > 0, lambda: inner, lambda: first)), (inner, x[0])

    branches = [jnp.sin, jnp.cos, lambda x: x]
    scanned = lax.scan(turn, (x[0], x[1]), x, reverse=True)
    return scanned, lax.switch((2 * x[2]).astype(int), branches, x)


@pytest.mark.parametrize("function", [look_ups, linear_algebra, rearranging, control_flow])
def test_arrays(function):
    assert_kernel_is_plain(function, np.random.default_rng(1).normal(size=(19, 6)))


def swing(gain, x):
    return jnp.stack([x[1] * jnp.cos(x[0]), gain * x[0] ** 3 - x[1]])


def flown(step, gain, x):
    return lax.scan(lambda x, _: (x + 0.1 * step(gain, x), None), x, length=5)[0].sum()


@pytest.mark.parametrize(
    "transform",
    [
        lambda f, gain, x: jax.vmap(jax.vmap(f, (None, 0)), (0, None))(gain * x[0], x),
        lambda f, gain, x: jax.vmap(jax.jacfwd(f, 1), (None, 0))(gain, x),
        lambda f, gain, x: jax.hessian(lambda x: flown(f, gain, x))(x[0]),
        lambda f, gain, x: jax.grad(lambda g: jax.vmap(lambda x: flown(f, g, x))(x).sum())(gain),
        lambda f, gain, x: jax.grad(jax.grad(lambda g: jax.checkpoint(f)(g, x[0])[1] ** 2))(gain),
        lambda f, gain, x: jax.grad(jaxnav.jit(lambda g, at: f(g, x=at)[1]))(gain, at=x[0]),
        lambda f, gain, x: jax.vmap(lambda x: kernel(lambda y: f(gain, y * x))(x))(x),
        lambda f, gain, x: jax.vmap(f, (None, 0))(gain, x[:0]),
    ],
)
def test_transformations_nest(transform):
    args = 0.7, np.random.default_rng(2).normal(size=(3, 2))
    plain = run_on("jax", lambda *args: transform(swing, *args), *args)
    for target in TARGETS:
        assert_same(run_on(target, lambda *args: transform(kernel(swing), *args), *args), plain)


def test_a_kernel_also_runs_outside_jit():
    x = np.array([0.3, 0.4])
    assert_same(jax.jacrev(kernel(swing), 1)(0.7, x), jax.jacrev(swing, 1)(0.7, x))
    with jax.disable_jit():
        assert_same(kernel(swing)(0.7, x), swing(0.7, x))


def test_a_custom_derivative_is_kept():
    @jax.custom_jvp
    def rounded(x):
        return jnp.round(x)

    rounded.defjvp(lambda x, dx: (jnp.round(x[0]), 3 * dx[0]))
    assert jax.grad(kernel(rounded))(0.4) == 3


def test_only_a_sparse_kernel_drops_a_nan_times_a_constant_zero():
    def masked(x):
        return x * np.array([0.0, 1.0])

    assert np.isnan(kernel(masked)(np.full(2, np.nan))).tolist() == [True, True]
    assert np.isnan(kernel(masked, sparse=True)(np.full(2, np.nan))).tolist() == [False, True]


def test_a_kernel_takes_a_network_whose_activation_is_a_leaf():
    network, inputs = eqx.nn.MLP(2, 1, 4, 1, key=jax.random.key(0)), np.array([0.3, -1.2])
    np.testing.assert_allclose(kernel(lambda net, x: net(x))(network, inputs), network(inputs))


@pytest.mark.parametrize("members", [3, 53])
def test_a_large_result_may_take_the_place_of_an_input(members):
    """The input is also a table, and the caller still needs it afterwards."""

    def shuffle(x):
        return x[::-1] + x[(jnp.abs(x[0]) * 20).astype(int)]

    def twice(function, x):
        step = jax.vmap(function, -1, -1)
        once = step(x)
        return step(once), once, x

    x = np.random.default_rng(1).uniform(-1, 1, (80, members))
    assert_same(run_on("auto", lambda x: twice(kernel(shuffle), x), x), twice(shuffle, x))


@pytest.mark.parametrize("target", TARGETS)
def test_a_gradient_ignores_the_branch_that_was_not_taken(target):
    def root_or_square(x):
        def step(total, x):
            return total + jax.lax.cond(x > 0, jnp.sqrt, jnp.square, x), None

        return jax.lax.scan(step, 0.0, x)[0]

    x = np.random.default_rng(2).normal(size=(17, 4))
    x[:, 0], x[:, 1] = np.abs(x[:, 0]), -np.abs(x[:, 1])  # here all members skip a branch
    gradient = run_on(target, jax.vmap(jax.grad(kernel(root_or_square))), x)
    assert_same(gradient, np.where(x > 0, 0.5 / np.sqrt(np.abs(x)), 2 * x))
