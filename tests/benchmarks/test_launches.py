"""Counting launches and waits, on programs whose counts are known."""

import jax
import jax.numpy as jnp

from benchmarks.launches import count_launches


def count(function):
    return count_launches(jax.jit(function).lower(jnp.ones(1000)).compile().as_text())


def test_a_loop_counts_for_each_turn():
    def turns(length):
        return count(lambda x: jax.lax.fori_loop(0, length, lambda _, y: jnp.sort(y) + 1, x))

    few, more, most = turns(10), turns(20), turns(30)
    assert most["launches"] - more["launches"] == more["launches"] - few["launches"] >= 20
    assert few["waits"] == 0


def test_a_branch_and_an_open_loop_wait():
    def branch(x):
        return jax.lax.cond(x[0] > 0, jnp.sort, jnp.cumsum, x)

    assert count(lambda x: jax.lax.fori_loop(0, 7, lambda _, y: branch(y), x))["waits"] == 7
    assert count(lambda x: jax.lax.while_loop(lambda y: y[0] < 9, jnp.cumsum, x))["waits"] == 1
