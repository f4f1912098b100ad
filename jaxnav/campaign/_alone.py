"""One member of a campaign, navigated alone and recorded at every frame."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool

from jaxnav._compile import jit
from jaxnav.campaign._kernel import Campaign, start_block
from jaxnav.campaign._track import accuracy_columns, track_columns
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.flights._measurements import FRAME_RATE, Measurements
from jaxnav.flights._outages import within
from jaxnav.simulation._scenario import Scenario
from jaxnav.simulation._simulator import World


@jax.enable_x64(True)
def navigate_alone(
    campaign: Campaign,
    scenario: Scenario,
    seed: int,
    member: int,
    progress: Callable[[float], None],
) -> pd.DataFrame:
    """The solution of the campaign's one method, with this member's own model errors."""
    campaign, state, _ = start_block(campaign, np.int64(seed), np.array([member]))
    world, (own,), seconds = state.world, state.navigation, []
    frame_ends = np.arange(1, FRAME_RATE + 1) / FRAME_RATE
    for second in range(scenario.duration):
        denied = within(second + frame_ends, scenario.outages)
        world, own, columns = _fly_second(campaign, world, own, denied)
        seconds.append(jax.device_get(columns))
        progress((second + 1) / scenario.duration)
    return pd.DataFrame(jax.tree.map(lambda *each: np.concatenate(each)[:, 0], *seconds))


@jit
def _fly_second(
    campaign: Campaign, world: World, own: Any, denied: Bool[Array, " frames"]
) -> tuple[World, Any, OrderedDict[str, Array]]:
    (navigator,) = campaign.navigators

    def navigate(own: Any, world: World, measurements: Measurements) -> tuple[Any, Any]:
        own = navigator.step(own, measurements)
        solution = navigator.solution(own)
        track = track_columns(solution.navigation, solution.wind_n, solution.air_velocity_b)
        error_n = position_error_n(world.vehicle.position, solution.navigation.position)
        columns = OrderedDict((f"computed_{name}", value) for name, value in track.items())
        columns.update((f"error_{axis}_m", x) for axis, x in zip("ned", error_n, strict=True))
        return own, columns | accuracy_columns(solution)

    return campaign.simulator.fly_second(world, denied, navigate, own)
