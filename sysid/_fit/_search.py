"""Finding the most probable model, by predicting ever further ahead.

One frame ahead the problem is nearly linear, and gives the controls' signs and delay from nothing.
Whole stretches then bring in the slow motion and the trim, which set the drift.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.optimize import lsq_linear

from jaxnav.aircraft import LONGEST_CONTROL_DELAY, SURFACES
from jaxnav.navigators.model import TRIM_OFFSET_SIGMAS
from jaxnav.sensors import FRAME_RATE
from sysid._fit._objective import UNWHITENED, Misfit, Noise, Objective
from sysid._fit._priors import MAIN_TERMS, Prior
from sysid._fit._structure import DELAYS, Structure

_WHOLE_STRETCH = 10**6
_STAGES = (
    (0.5, FRAME_RATE, 3),
    (0.6, 5 * FRAME_RATE, 3),
    (0.75, _WHOLE_STRETCH, 7),
    (0.85, _WHOLE_STRETCH, 10),
)
"""The progress when each is done, the frames predicted ahead, and the most steps."""
_TRIED_DELAYS = (0.15, 0.3)
_HELD_OUT_EVERY = 5
# A sign is known once a derivative is this many deviations from zero.
_SIGNIFICANT = 3.0
_BOUNDS = {
    **dict.fromkeys(DELAYS, (0.0, LONGEST_CONTROL_DELAY)),
    **dict.fromkeys(("fuel_rate", "induced_drag", "drag.zero"), (0.0, np.inf)),
}
# The search ends once a step promises less than this: a fraction of a deviation in each unknown.
_TOLERANCE = 2.0
_LARGEST_DISCOUNT = 30.0


class Estimate(NamedTuple):
    """The most probable model, its covariance, and the fit that validates it."""

    structure: Structure
    misfit: Misfit
    covariance: Float[np.ndarray, "unknowns unknowns"]
    prior: Prior
    converged: bool
    trial: Misfit
    """The misfit of the model that was fitted without the stretches `held_out`."""
    held_out: Bool[np.ndarray, " stretches"]
    unknown_signs: list[str]


def estimate(
    objective: Objective, prior: Prior, logs: int, progress: Callable[[float], None]
) -> Estimate:
    """Fit in stages without every fifth stretch, and then once more to all stretches."""
    names, offsets = objective.structure.names, np.tile(TRIM_OFFSET_SIGMAS, logs - 1)
    names += ("offset",) * len(offsets)
    prior = Prior(np.r_[prior.mean, 0 * offsets], np.r_[prior.sigma, offsets])
    held_out = np.arange(len(objective.stretches)) % _HELD_OUT_EVERY == _HELD_OUT_EVERY // 2
    bounds = np.transpose([_BOUNDS.get(name, (-np.inf, np.inf)) for name in names])

    search = _Search(objective, prior.without_signs(names, SURFACES), ~held_out, bounds)
    misfit = search.find_start(names.index(DELAYS[0]))
    unknown = {surface: names.index(term) for surface, term in MAIN_TERMS.items() if term in names}
    for done, horizon, iterations in _STAGES:
        # A control's prior stays without a sign until the logs show one.
        clear = np.abs(misfit.unknowns) > _SIGNIFICANT * np.sqrt(
            np.diagonal(search.covariance(misfit))
        )
        for surface in [surface for surface, index in unknown.items() if clear[index]]:
            index = unknown.pop(surface)
            if misfit.unknowns[index] * prior.mean[index] < 0:
                prior = prior.flip_sign(names, surface)
                objective = objective._replace(structure=objective.structure.flip_sign(surface))
        unsigned = () if done == _STAGES[-1][0] else unknown
        search = search._replace(objective=objective, prior=prior.without_signs(names, unsigned))
        start = search.evaluate(misfit, misfit.unknowns, horizon)
        misfit, _ = search.descend(start, horizon, iterations)
        progress(done)
    search = search._replace(used=np.ones_like(held_out))
    final, converged = search.descend(misfit, _WHOLE_STRETCH, 25)
    covariance = search.covariance(final)
    return Estimate(
        objective.structure, final, covariance, prior, converged, misfit, held_out, list(unknown)
    )


class _Search(NamedTuple):
    objective: Objective
    prior: Prior
    used: Bool[np.ndarray, " stretches"]
    bounds: Float[np.ndarray, "2 unknowns"]

    def find_start(self, delay: int) -> Misfit:
        """Fit one frame ahead from several delays, as half a period looks like the other sign."""
        best, _ = self.descend(self.objective.misfit(self.prior.mean, 1, None), 1, 4)
        for tried in _TRIED_DELAYS:
            start = np.where(np.arange(len(best.unknowns)) == delay, tried, best.unknowns)
            other, _ = self.descend(self.evaluate(best, start, 1), 1, 1)
            if best.likelihood_gain(other, best.noise(self.used), self.used) > 0:
                best = other
        return self.descend(best, 1, 2)[0]

    def evaluate(
        self, last: Misfit, unknowns: Float[np.ndarray, " unknowns"], horizon: int
    ) -> Misfit:
        """Return the misfit at `unknowns`, whitened by a filter fitted to the `last` one."""
        known = not last.ran_away[self.used].all()
        return self.objective.misfit(
            unknowns, horizon, last.fit_whitening(self.used) if known else None
        )

    def noise(self, misfit: Misfit) -> Noise:
        """Estimate the noise, inflated by how much more the stretches disagree than it explains.

        One phugoid shows in five outputs, and an error of the model's form recurs in every frame.
        """
        noise = misfit.noise(self.used)
        inverse, frames = self._inverse(misfit.equations(noise, self.used)[0]), noise.frames.copy()
        for rows in (UNWHITENED, ~UNWHITENED):
            information, gradients = misfit.equations(noise, self.used, rows)
            gradients = gradients - gradients.mean(axis=0)
            excess = np.sum(gradients @ inverse * gradients) / (
                np.sum(inverse * information) + 1e-9
            )
            frames[rows] *= np.clip(excess, 1, _LARGEST_DISCOUNT)
        return noise._replace(frames=frames)

    def descend(self, misfit: Misfit, horizon: int, iterations: int) -> tuple[Misfit, bool]:
        """Run Levenberg-Marquardt in units of the prior. Also return whether it converged."""
        mean, sigma = self.prior
        damping = 0.0
        for _ in range(iterations):
            if misfit.ran_away[self.used].all():
                return misfit, False
            noise, away = self.noise(misfit), (misfit.unknowns - mean) / sigma
            information, gradients = misfit.equations(noise, self.used)
            normal = information * np.outer(sigma, sigma) + np.eye(len(sigma))
            gradient = gradients.sum(axis=0) * sigma - away
            # Rounding can take the smallest eigenvalues below the prior's, which are 1.
            values, vectors = np.linalg.eigh(normal + damping * np.diag(np.diagonal(normal)))
            root = vectors * np.sqrt(np.maximum(values, 1))
            room = tuple((self.bounds - misfit.unknowns) / sigma)
            step = lsq_linear(root.T, np.linalg.solve(root, gradient), room, method="bvls").x
            if step @ (2 * gradient - normal @ step) < _TOLERANCE:
                return misfit, True
            tried = self.evaluate(
                misfit, np.clip(misfit.unknowns + sigma * step, *self.bounds), horizon
            )
            gain = misfit.likelihood_gain(tried, noise, self.used)
            if gain + away @ away - (away + step) @ (away + step) > 0:
                misfit, damping = tried, damping / 10
            else:
                damping = max(10 * damping, 1e-3)
        return misfit, False

    def covariance(self, misfit: Misfit) -> Float[np.ndarray, "unknowns unknowns"]:
        """Return the inverse information, plus the scatter of the stretches' own gradients.

        The sum errs on the wide side. The first alone misses an error of the model's form; the
        second alone has too few stretches to fill all directions.
        """
        if misfit.ran_away[self.used].all():
            return np.diag(self.prior.sigma**2)
        information, gradients = misfit.equations(self.noise(misfit), self.used)
        inverse = self._inverse(information)
        moves = (gradients - gradients.mean(axis=0)) @ inverse
        return inverse + moves.T @ moves

    def _inverse(self, information: np.ndarray) -> Float[np.ndarray, "unknowns unknowns"]:
        scale = np.outer(self.prior.sigma, self.prior.sigma)
        values, vectors = np.linalg.eigh(information * scale)
        return vectors / (np.maximum(values, 0) + 1) @ vectors.T * scale
