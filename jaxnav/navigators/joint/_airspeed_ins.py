"""`airspeed-ins` (2.3.2.3): the INS filter with wind states, aided by the pitot."""

import math
from typing import ClassVar

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, norm, stack
from jaxnav.earth._rotations import to_euler
from jaxnav.estimation._kalman import Observations
from jaxnav.estimation._layout import Errors
from jaxnav.motion._dead_reckoning import air_velocity_along_heading
from jaxnav.navigators._air import AirStatistics, body_air_velocity, wind_processes
from jaxnav.navigators._processes import GaussMarkov, Processes
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.navigators.joint._filter import JointFilter, JointState, OwnObservations, Restart
from jaxnav.navigators.monitors._pitot import PitotMonitor, pitot_errors

# How sideslip and angle of attack wander about the values that the rows assume: a steady part,
# and one that comes and goes with manoeuvres.
SIDESLIP = [GaussMarkov(math.radians(1.0), 1e-4), GaussMarkov(math.radians(0.3), 1 / 20)]
_ANGLE_OF_ATTACK = [GaussMarkov(math.radians(4.0), 1e-4), GaussMarkov(math.radians(0.7), 1 / 20)]
# An aircraft takes about this many seconds to turn into a change of the wind.
_WEATHERCOCK_TIME = 1.0
# How the airspeed strays from its last mean while the pitot is not believed, as a share.
_HELD_AIRSPEED = GaussMarkov(0.05, 1 / 60)


class AirspeedIns(JointFilter):
    """The method `airspeed-ins` (2.3.2.3), an INS filter with wind states that the pitot aids.

    The key `airspeed_form` chooses its measurements: the airspeed alone, also no sideslip, or also
    no angle of attack (2-47). The errors of those assumptions are states. It learns the strength of
    the gusts, and holds the mean airspeed when the pitot fails.

    It needs an IMU, a pitot and a barometer, and makes no use of the aircraft.
    """

    name: ClassVar[str] = "airspeed-ins"
    needs: ClassVar[frozenset[str]] = frozenset({"imu", "airspeed", "barometer"})

    @property
    def _own_sizes(self) -> dict[str, int]:
        return {"pitot_bias": 1, "pitot_scale": 1, "stray": 1, "sideslip": 2, "attack": 2}

    def _init_own(self, ins: InsState) -> PitotMonitor:
        return PitotMonitor.at_start(self.settings.expected.air.gust_sigma + 0 * ins.age)

    def _own_processes(self, own: PitotMonitor) -> Processes:
        return {
            **pitot_errors(self.sensors),
            "stray": [_HELD_AIRSPEED],
            "sideslip": SIDESLIP,
            "attack": _ANGLE_OF_ATTACK,
        }

    def _air_statistics(self, own: PitotMonitor, denied: Flag) -> AirStatistics:
        return self.settings.expected.air._replace(gust_sigma=jnp.sqrt(own.gust_variance))

    def _propagate_own(self, before: JointState, after: JointState, frame: Frame) -> PitotMonitor:
        measurements = frame.measurements
        if measurements.true_airspeed is None and measurements.indicated_airspeed is None:
            raise ValueError("The method airspeed-ins needs the measured airspeed.")
        return before.own

    def _observe(self, state: JointState, frame: Frame) -> OwnObservations:
        """Linearise the pitot, the two directions of the flow, and the held airspeed."""
        surroundings, monitor, members = state.ins.surroundings, state.own, state.running.shape
        estimates, navigation = self._values(state), state.ins.inertial.navigation
        scale, airspeed = (
            estimates["pitot_scale"][0],
            norm(body_air_velocity(navigation, estimates) + 1e-9),
        )

        def residuals(values: Errors) -> Float[Array, "4 *members"]:
            true = state.ins.inertial.correct(values, frame.earth).navigation
            velocity_b = body_air_velocity(true, values)
            speed = norm(velocity_b + 1e-9)
            read = monitor.expected_reading(speed, values["pitot_scale"][0], scale)
            # The flow rows compare angles. As speeds, they would shrink with the airspeed, and a
            # filter would explain every yawing by a tailwind and too large a pitot scale.
            _, sideways, downward = velocity_b / speed
            return stack(
                surroundings.pitot - read - values["pitot_bias"][0],
                airspeed * (values["sideslip"].sum(axis=0) - sideways),
                airspeed * (values["attack"].sum(axis=0) - downward),
                monitor.held * (1 + values["stray"][0]) - read,
            )

        varied = ("velocity", "attitude", "wind", "gust", *self._own_sizes, "steady_wind")
        value, slope = self._layout.linearise(self._at_estimates(state, residuals), members, varied)
        duration = self._window_duration(frame)
        air = wind_processes(self._air_statistics(monitor, state.running))
        lagging = (air["wind"][0].diffusion + air["gust"][0].diffusion) * _WEATHERCOCK_TIME
        # Samples within one such lag tell no more than one.
        lagging *= jnp.maximum(1, 2 * _WEATHERCOCK_TIME / duration)
        pitot = self.sensors.airspeed.variance(0.25) + 1e-4
        fresh, works = surroundings.airspeed_age < duration, monitor.works(surroundings.pitot)
        _, sideways, downward = self.settings.airspeed_axes
        valid = stack(fresh & works, sideways, downward, ~works & (monitor.held > 0))
        return OwnObservations(
            state, Observations(value, -slope, stack(pitot, *[lagging] * 3), valid)
        )

    def _adapt_own(
        self, state: JointState, rows: Observations, variance: Array, frame: Frame
    ) -> PitotMonitor:
        expected, ins = self.settings.expected.air, state.ins
        duration = self._window_duration(frame)
        monitor = state.own.with_innovation(rows.residual[0], variance[0], rows.valid[0], expected)
        # On the runway, the airspeed is none to hold.
        pitot = ins.surroundings.pitot * state.running
        return monitor.with_reading(pitot, ins.inertial.navigation.height, duration)

    def _propose_restart(self, state: JointState, frame: Frame) -> Restart:
        navigation, surroundings = state.ins.inertial.navigation, state.ins.surroundings
        heading = to_euler(navigation.q_nb)[2]
        airspeed = jnp.where(
            state.own.works(surroundings.pitot), surroundings.pitot, state.own.held
        )
        air_velocity_n = air_velocity_along_heading(airspeed, heading, navigation.velocity_n[2])
        possible = surroundings.airborne & (airspeed > BLOCKED_PITOT)
        return Restart(state.own, {}, air_velocity_n, possible)
