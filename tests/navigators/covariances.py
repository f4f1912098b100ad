"""Watching the filters' whole covariances through a flight."""

import jax
import numpy as np

from jaxnav.campaign._campaign import Campaign
from jaxnav.navigators._methods import BUILTIN


def covariance_of(state):
    state = getattr(state, "tracker", state)
    add_on = getattr(state, "add_on", None)
    return getattr(state, "ins", state).covariance if add_on is None else add_on


def worst_covariances(scenario, methods, members, duration):
    """Each method's largest asymmetry and least eigenvalue, as correlations, every 20 s."""
    campaign = Campaign.of(scenario, [BUILTIN[name] for name in methods])
    state, _ = campaign.start(np.int64(0), np.arange(members))
    worst = dict.fromkeys(methods, (0.0, 1.0))
    for second in range(1, duration + 1):
        state, _ = jax.block_until_ready(campaign.step(state))
        for name, own in (
            zip(methods, state.flight.navigation, strict=True) if second % 20 == 0 else ()
        ):
            covariance = np.moveaxis(covariance_of(own), -1, 0)
            assert np.isfinite(covariance).all(), (name, second)
            sigma = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2))) + 1e-30
            scaled = covariance / sigma[:, None] / sigma[:, :, None]
            asymmetry, least = np.abs(scaled - scaled.mT).max(), np.linalg.eigvalsh(scaled).min()
            worst[name] = max(worst[name][0], asymmetry), min(worst[name][1], least)
    return worst
