"""Random numbers that depend on the seed, the member and the time, and on nothing else."""

import enum
import math
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray, UInt32

from jaxnav._errors import InputError
from jaxnav.arrays import Real, Scalar
from jaxnav.kernels import kernel

Words: TypeAlias = tuple[UInt32[Array, "..."], UInt32[Array, "..."]]


class Stream(enum.IntEnum):
    """Each use has its own numbers, so that changing one part of a scenario leaves the rest."""

    DAY = 0
    WIND = 1
    TURBULENCE = 2
    WHITE = 3
    FLICKER = 4
    TURN_ON = 5
    MASS = 6
    GUESS = 7
    COEFFICIENTS = 8
    REFERENCE = 9
    INFORMATION = 10
    POSITION_FIXES = 11
    SPARE_AILERON = 12
    SPARE_ELEVATOR = 13
    SPARE_RUDDER = 14
    SPARE_FLAP = 15
    SPARE_AIRSPEED = 16
    SPARE_BAROMETER = 17


START = -1
"""The tick of draws that are made once, before the flight."""
# Each is a long chain of dependent steps, so a processor needs several to be busy.
_PAIRS_AT_ONCE = 4


def member_key(seed: Int[ArrayLike, ""], member: Int[ArrayLike, "*members"]) -> PRNGKeyArray:
    """Return the key with which a campaign of this seed flies this member, or these members.

    `rollout` with this key repeats the member's flight, and `draw_model_errors` its model errors.
    """
    words = jnp.stack(RandomStreams.of(seed, member).key, axis=-1)
    return jax.random.wrap_key_data(words, impl="threefry2x32")


class RandomStreams(NamedTuple):
    """The random numbers of one member, or of each member of a block."""

    key: Words

    @staticmethod
    def of(seed: Int[ArrayLike, ""], members: Int[ArrayLike, "*members"]) -> "RandomStreams":
        return RandomStreams(threefry((_word(seed), _word(0)), (_word(members), _word(0))))

    @staticmethod
    def from_key(key: PRNGKeyArray) -> "RandomStreams":
        """Take one of JAX's keys, of any kind."""
        kind = getattr(key, "dtype", None)
        if kind is None or not (kind == np.uint32 or jnp.issubdtype(kind, jax.dtypes.prng_key)):
            raise InputError(f"key: {key!r} is no random key. Give one like jax.random.key(0).")
        words = jnp.asarray(key) if kind == np.uint32 else jax.random.key_data(key)
        if words.ndim != 1:
            raise InputError("key: holds several keys. Give one, and map over them with jax.vmap.")
        if len(words) != 2:
            words = jax.random.bits(key, (2,), np.uint32)
        return RandomStreams((words[0], words[1]))

    def normal(
        self, stream: Stream, tick: Int[Array, ""] | int, *shape: int
    ) -> Float[Array, "..."]:
        """Standard normal samples. They have float32's resolution, which halves their cost."""
        if not (count := math.prod(shape)):
            return jnp.zeros(shape + self.key[0].shape)
        pairs = (count + 1) // 2
        width = min(pairs, _PAIRS_AT_ONCE)
        places = np.arange(-(-pairs // width) * width, dtype=np.uint32) + (int(stream) << 24)
        draw = jax.vmap(_normal_pairs, (None, None, 0), 1)
        for _ in self.key[0].shape:
            draw = jax.vmap(draw, (-1, None, None), -1)
        samples = draw(self.key, _word(tick - START), places.reshape(-1, width))
        samples = samples.reshape(2, len(places), *self.key[0].shape)[:, :pairs]
        return jnp.concatenate(samples)[:count].reshape(shape + self.key[0].shape)


@kernel
def _normal_pairs(
    key: Words, tick: UInt32[Array, ""], places: UInt32[Array, " pairs"]
) -> Float[Array, "2 pairs"]:
    words = jnp.stack(threefry(key, (tick, places)))
    uniform = (((words >> 8).astype(jnp.int32) - 2**23).astype(jnp.float32) + 0.5) * 2.0**-23
    return (math.sqrt(2) * jax.lax.erf_inv(uniform)).astype(float)


def threefry(key: Words, counter: Words) -> Words:
    """Threefry-2x32 with 20 rounds (Salmon et al. 2011), the generator behind `jax.random`.

    Written out, it becomes part of the kernel that draws from it.
    """
    keys = (*key, key[0] ^ key[1] ^ 0x1BD11BDA)
    x, y = counter[0] + keys[0], counter[1] + keys[1]
    for group in range(1, 6):
        for turn in (13, 15, 26, 6) if group % 2 else (17, 29, 16, 24):
            x = x + y
            y = (y << turn | y >> 32 - turn) ^ x
        x, y = x + keys[group % 3], y + keys[(group + 1) % 3] + group
    return x, y


def _word(value: Int[ArrayLike, "..."]) -> UInt32[Array, "..."]:
    # NumPy converts plain numbers, because without x64 JAX refuses a seed beyond 2³¹.
    array = value if isinstance(value, jax.Array) else np.asarray(value)
    return jnp.asarray(array.astype(np.uint32))


def gauss_markov(value: Scalar, noise: Scalar, steps_of_time_constant: Real) -> Scalar:
    """The exact next sample of a first-order process of unit variance."""
    kept = jnp.exp(-steps_of_time_constant)
    return kept * value + jnp.sqrt(1 - kept**2) * noise
