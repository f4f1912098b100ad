"""Keys of a scenario as parameters, whatever they become on their way into the kernel."""

from collections.abc import Sequence
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign.gradients._slopes import Changes, Parameters


class Tuning(Parameters):
    """Building a campaign is plain Python, so its slopes are differences of whole campaigns."""

    count: int = eqx.field(static=True)
    slopes: Campaign
    """With the keys on a last axis, and None for each leaf that they leave alone."""

    @classmethod
    def between(
        cls, campaign: Campaign, nudged: Sequence[Campaign], steps: Sequence[float]
    ) -> Self:
        """Each of `nudged` was built with one key larger by its step."""

        def slopes(leaf: np.ndarray, *others: np.ndarray) -> np.ndarray | None:
            if all(np.array_equal(leaf, other, equal_nan=True) for other in others):
                return None
            return np.stack([np.subtract(other, leaf) for other in others], axis=-1) / steps

        return cls(len(steps), jax.tree.map(slopes, campaign, *nudged))

    def __len__(self) -> int:
        return self.count

    @property
    def affect_simulator(self) -> bool:
        return bool(jax.tree.leaves(self.slopes.simulator))

    def apply(self, changes: Changes, campaign: Campaign) -> Campaign:
        updates = jax.tree.map(lambda slopes: jnp.dot(slopes, changes), self.slopes)
        return eqx.apply_updates(campaign, updates)
