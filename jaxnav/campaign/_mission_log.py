"""What each member of a mission passed, and when: kept by the host as the seconds come in."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxnav.campaign._campaign import Sample
from jaxnav.sensors._measurements import FRAME_RATE
from jaxnav.simulation.missions._guidance import Phase


class MissionLog(NamedTuple):
    """Times are in seconds, and misses in metres. Both are NaN for what has not happened."""

    waypoint_time: Float[np.ndarray, "waypoints members"]
    waypoint_miss: Float[np.ndarray, "waypoints 3 members"]
    home_time: Float[np.ndarray, " members"]
    """When the flight ended: at its last waypoint, or at home after a diversion."""
    home_miss: Float[np.ndarray, "3 members"]
    diversion_time: Float[np.ndarray, " members"]
    geofence_time: Float[np.ndarray, " members"]
    denied_duration: Float[np.ndarray, " members"]
    last_passage: Int[np.ndarray, "2 members"]
    """The waypoint and the phase that the last second ended in."""

    @staticmethod
    def begin(waypoints: int, members: int) -> "MissionLog":
        def never(*shape: int) -> np.ndarray:
            return np.full(shape, np.nan)

        log = MissionLog(
            *(never(waypoints, members), never(waypoints, 3, members)),
            *(never(members), never(3, members), never(members), never(members)),
            np.zeros(members),
            np.tile([[1], [Phase.ON_ROUTE]], members),
        )
        log.waypoint_time[0] = log.waypoint_miss[0] = 0.0
        return log

    def add(
        self, seconds: Int[np.ndarray, " seconds"], samples: Sample
    ) -> Bool[np.ndarray, "seconds members"]:
        """Add these seconds in place. Return which of them began before each flight had ended."""
        assert samples.passages is not None
        waypoint, phase, miss = (np.concatenate(np.asarray(x)) for x in samples.passages)
        times = seconds[0] - 1 + np.arange(1, len(phase) + 1) / FRAME_RATE
        earlier_waypoint, earlier_phase = (
            np.vstack([last, now[:-1]])
            for last, now in zip(self.last_passage, (waypoint, phase), strict=True)
        )
        self.last_passage[:] = waypoint[-1], phase[-1]
        changes = phase != earlier_phase

        frame, member = np.nonzero(
            (waypoint > earlier_waypoint) | (changes & (phase == Phase.FINISHED))
        )
        self.waypoint_time[earlier_waypoint[frame, member], member] = times[frame]
        self.waypoint_miss[earlier_waypoint[frame, member], :, member] = miss[frame, :, member]
        frame, member = np.nonzero(changes & (phase >= Phase.FINISHED))
        self.home_time[member], self.home_miss[:, member] = times[frame], miss[frame, :, member].T
        diverts = changes & (earlier_phase == Phase.ON_ROUTE) & (phase != Phase.FINISHED)
        frame, member = np.nonzero(diverts)
        self.diversion_time[member] = times[frame]

        flying = earlier_phase[::FRAME_RATE] < Phase.FINISHED
        self.denied_duration[:] += (flying & np.asarray(samples.denied)).sum(axis=0)
        if samples.outside_geofence is not None:
            outside = np.where(
                flying & np.asarray(samples.outside_geofence), seconds[:, None], np.nan
            )
            self.geofence_time[:] = np.fmin(self.geofence_time, np.fmin.reduce(outside))
        return flying
