"""One member of a campaign, navigated alone and recorded at every frame."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxnav.campaign._campaign import Campaign, start_block, with_model_errors
from jaxnav.campaign._track import accuracy_columns, track_columns
from jaxnav.campaign._truth import Second, denied_frames, fly_truth
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.kernels._members import block_kernel
from jaxnav.kernels._traces import on_device, stored
from jaxnav.motion._state import VehicleState
from jaxnav.navigators._interface import Navigator
from jaxnav.sensors._measurements import Measurements
from jaxnav.simulation._model_errors import ModelErrors
from jaxnav.simulation.scenarios._scenario import Scenario


@jax.enable_x64(True)
def navigate_alone(
    campaign: Campaign,
    scenario: Scenario,
    seed: int,
    member: int,
    progress: Callable[[float], None],
) -> pd.DataFrame:
    """The solution of the campaign's one method, with this member's own model errors."""
    campaign = on_device(campaign)
    state, _ = start_block(campaign, np.int64(seed), np.array([member]))
    truth, (own,), seconds = state.truth, state.navigation, []
    for time in range(1, scenario.duration + 1):
        truth, second = stored(fly_truth)(
            truth, campaign.simulator, denied_frames(time, scenario.outages)
        )
        own, columns = stored(_navigate)(own, campaign.navigators[0], state.errors, second)
        seconds.append(jax.device_get(columns))
        progress(time / scenario.duration)
    return pd.DataFrame(jax.tree.map(lambda *each: np.concatenate(each)[:, 0], *seconds))


@block_kernel(shared=(1,))
def _navigate(
    state: Any, navigator: Navigator, errors: ModelErrors, second: Second
) -> tuple[Any, OrderedDict[str, Array]]:
    navigator = with_model_errors(navigator, errors)

    def step(state: Any, frame: tuple[Measurements, VehicleState]) -> tuple[Any, Any]:
        measurements, true = frame
        state = navigator.step(state, measurements)
        solution = navigator.solution(state)
        track = track_columns(solution.navigation, solution.wind_n, solution.air_velocity_b)
        error_n = position_error_n(true.position, solution.navigation.position)
        columns = OrderedDict((f"computed_{name}", value) for name, value in track.items())
        columns.update((f"error_{axis}_m", x) for axis, x in zip("ned", error_n, strict=True))
        return state, columns | accuracy_columns(solution)

    return jax.lax.scan(step, state, (second.measurements, second.vehicle))
