import numpy as np
import scipy.linalg

from jaxnav.estimation._kalman import Observations, propagate, update
from jaxnav.estimation._smoother import smoothed_errors, smoother_gain


def test_on_a_linear_problem_it_equals_batch_least_squares():
    rng, steps = np.random.default_rng(0), 12
    # Position, speed, and a constant bias that is twelve orders of magnitude smaller.
    change, row = np.array([[0.0, 0.5], [0.0, -0.1]]), np.array([[1.0, 0.0, 1e6]])
    transition = np.eye(3) + np.pad(change, (0, 1))
    start, noise = np.array([4.0, 1.0, 1e-12]), np.array([0.1, 0.2, 1e-14])
    measured = rng.normal(size=steps).cumsum()

    states, covariance, gains, corrections = [np.zeros(3)], np.diag(start), [], []
    for value in measured:
        predicted, prior = transition @ states[-1], propagate(covariance, change, noise)
        gains.append(smoother_gain(np.asarray(covariance) + 0 * prior, change, prior))
        rows = Observations(value - row @ predicted, row, np.ones(1), np.ones(1, dtype=bool))
        correction, covariance, _ = update(prior, rows, np.inf)
        corrections.append(correction)
        states.append(predicted + correction)
    smoothed = np.array(states) + smoothed_errors(np.array(gains), np.array(corrections))

    later, earlier = np.eye(steps, steps + 1, 1), np.eye(steps, steps + 1)
    motion = np.kron(later, np.eye(3)) - np.kron(earlier, transition)
    design = np.vstack(
        [
            np.eye(3, 3 * steps + 3) / np.sqrt(start)[:, None],
            motion / np.sqrt(np.tile(noise, steps))[:, None],
            np.kron(later, row),
        ]
    )
    units = np.tile(np.sqrt(start), steps + 1)
    batch = scipy.linalg.lstsq(design * units, np.r_[np.zeros(3 * steps + 3), measured])[0]
    np.testing.assert_allclose(smoothed.ravel() / units, batch, atol=1e-9)
