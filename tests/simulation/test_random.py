import numpy as np
import scipy.stats
from jax.extend.random import threefry_2x32

from jaxnav.simulation._random import RandomStreams, Stream, threefry


def test_threefry_agrees_with_jax():
    for key, counter in np.random.default_rng(0).integers(
        2**32, size=(5, 2, 2, 1), dtype=np.uint32
    ):
        expected = threefry_2x32(key[:, 0], counter[:, 0])
        np.testing.assert_array_equal(np.ravel(threefry(tuple(key), tuple(counter))), expected)


def test_samples_are_standard_normal_and_independent():
    def draw(seed=0, first_member=0, stream=Stream.WHITE, tick=0):
        return np.asarray(
            RandomStreams.of(seed, first_member + np.arange(400)).normal(stream, tick, 501)
        )

    samples = draw()
    assert scipy.stats.kstest(samples.ravel(), "norm").pvalue > 0.01
    others = [draw(seed=1), draw(first_member=1), draw(stream=Stream.WIND), draw(tick=1)]
    others += [np.roll(samples, 1, axis=0), np.roll(samples, 251, axis=0)]
    assert all(abs(np.mean(samples * other)) < 4 / np.sqrt(samples.size) for other in others)
    np.testing.assert_array_equal(draw(first_member=7)[:, 0], samples[:, 7])
