"""`tuned-fusion` (3.1.4): state-level fusion with a wind model that is wrong on purpose."""

from typing import Any, ClassVar

import jax.numpy as jnp

from jaxnav.arrays import Flag
from jaxnav.navigators._air import AirStatistics
from jaxnav.navigators._interface import Solution
from jaxnav.navigators.joint._filter import JointState
from jaxnav.navigators.joint._state_fusion import StateFusion


class TunedFusion(StateFusion):
    """The method `tuned-fusion` (3.1.4), a `StateFusion` with a wind that is wrong on purpose.

    Large, short gusts take up whatever the INS and the model disagree on. The keys that begin with
    `tuned_gust_` size them. The coefficients are never estimated. In an outage the slow wind's
    uncertainty is neglected, so the covariance says nothing of the drift, and none is reported.

    It needs the aircraft's model, the controls, an IMU, a barometer, and a magnetometer or compass.
    """

    name: ClassVar[str] = "tuned-fusion"
    _filters_fixes: ClassVar[bool] = False

    def solution(self, state: JointState) -> Solution:
        return super().solution(state)._replace(covariance=None, rnav5_time_left=None)

    def _air_statistics(self, own: Any, denied: Flag) -> AirStatistics:
        air, fusion = self.settings.expected.air, self.settings.fusion
        return air._replace(
            wind_sigma=jnp.where(denied, 0.0, air.wind_sigma),
            gust_sigma=fusion.tuned_gust_sigma,
            gust_time=fusion.tuned_gust_time,
        )

    def _consider_states(self, denied: Flag) -> dict[str, Flag | bool]:
        return {
            "coefficients": True,
            "masses": True,
            "offsets": denied | (not self.settings.calibrates_trim),
            "wind": denied,
            "steady_wind": denied,
        }
