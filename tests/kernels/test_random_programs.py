"""Seeded random programs give the same values and derivatives on both targets as in plain JAX."""

from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnav.kernels import kernel
from tests.kernels.targets import MEMBERS, TARGETS, assert_same, run_on

# Each takes three vectors of one size, and keeps values and slopes moderate.
STEPS = (
    lambda a, b, c: a * b + c,
    lambda a, b, c: (a - b) / (1 + c**2),
    lambda a, b, c: jnp.where(a > b, c, -a),
    lambda a, b, c: jnp.maximum(a, b) - jnp.minimum(c, 0.5),
    lambda a, b, c: jnp.sqrt(1 + a * a) * jnp.sin(b) + jnp.exp(-jnp.abs(c)),
    lambda a, b, c: jnp.arctan2(a, 2 + jnp.tanh(b)) + jnp.log1p(c * c),
    lambda a, b, c: jnp.roll(a, 1) * b[::-1] / 2 + c[0],
    lambda a, b, c: a.at[1].set(b.mean()).at[-1].add(c.max()),
    lambda a, b, c: jnp.outer(a, b) @ jnp.cos(c) / len(a),
    lambda a, b, c: jnp.cumsum(a) / len(a) + 0 * b + 1 * c,
    lambda a, b, c: jax.lax.cond(a[0] > 0, lambda: b * c, lambda: b - c),
    lambda a, b, c: jax.lax.scan(lambda x, y: (x[::-1] / 2 + y * c[0], x[0]), a, b)[1],
    lambda a, b, c: jax.lax.fori_loop(0, 3, lambda i, x: x / 2 + b[i] * jnp.sin(c), a),
    lambda a, b, c: a * b[(c[0] > 0).astype(int) + (c[1] > 0)],
    lambda a, b, c: jax.vmap(kernel(lambda x, y: x * y[0] - y[1]), (0, None))(a, b) + c,
)


def random_program(seed):
    random = np.random.default_rng(seed)
    # Between them, any three seeds in a row use every step.
    steps = random.permutation(np.arange(seed % 3, len(STEPS), 3))
    choices = [random.integers(0, 2 + made, 2) for made in range(len(steps))]

    def program(shared, own):
        made = [shared, own]
        for step, chosen in zip(steps, choices, strict=True):
            made.append(STEPS[step](*random_order(made, chosen, step)))
        return made[-1], made[-2].sum()

    return program


def random_order(made, chosen, step):
    arguments = [made[-1], *(made[index] for index in chosen)]
    return arguments[step % 3 :] + arguments[: step % 3]


def inputs(seed, members, dtype):
    # Vectors of 4 are written out, and those of 20 become loops or stacks.
    values = np.random.default_rng(seed).normal(size=(members + 1, 20 if seed % 2 else 4))
    return values[0].astype(dtype), values[1:].astype(dtype)


def with_derivatives(function):
    def run(*args):
        values, tangents = jax.jvp(jax.vmap(function, (None, 0)), args, args)
        return values, tangents, jax.vjp(jax.vmap(function, (None, 0)), *args)[1](values)

    return run


@pytest.mark.parametrize("seed", range(8))
def test_values_and_derivatives(seed):
    dtype, tolerance = (np.float64, 1e-11) if seed < 4 else (np.float32, 2e-4)
    program, args = random_program(seed), inputs(seed, MEMBERS[seed % 4], dtype)
    plain = run_on("jax", with_derivatives(program), *args)
    for target in TARGETS:
        assert_same(run_on(target, with_derivatives(kernel(program)), *args), plain, tolerance)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("seed", range(10, 13))
def test_nan_and_infinity_stay_with_their_members(seed, dtype):
    program, (shared, own) = random_program(seed), inputs(seed, 17, dtype)
    own[2, 1], own[7, 0], own[16, 3] = np.nan, np.inf, -np.inf
    plain = run_on("jax", jax.vmap(program, (None, 0)), shared, own)
    assert np.isfinite(np.delete(plain[0], [2, 7, 16], 0)).all()
    for target in TARGETS:
        assert_same(run_on(target, jax.vmap(kernel(program), (None, 0)), shared, own), plain, 2e-4)


def test_threads_compile_and_run_side_by_side():
    def check(job):
        seed, members = 20 + job % 2, MEMBERS[job // 2]
        program, args = random_program(seed), inputs(seed, members, np.float64)
        compiled = jax.jit(jax.vmap(kernel(program), (None, 0)))
        results = [compiled(*args) for _ in range(50)]
        plain = run_on("jax", jax.vmap(program, (None, 0)), *args)
        for result in results:
            assert_same(result, plain)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(check, range(8)))
