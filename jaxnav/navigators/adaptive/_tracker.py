"""The filter of `adaptive` with an IMU: an INS and the wind, aided by pitot, model or both."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from jaxnav.arrays import Flag, Scalar, Vector, norm, select, stack
from jaxnav.earth._rotations import about_down, rotate, to_euler
from jaxnav.estimation._kalman import Observations
from jaxnav.estimation._layout import Errors, resize
from jaxnav.motion._dead_reckoning import air_velocity_along_heading
from jaxnav.navigators._accuracy import time_left
from jaxnav.navigators._air import USUAL_AIR, AirStatistics, body_air_velocity, smooth_wind_n
from jaxnav.navigators._interface import Solution
from jaxnav.navigators._processes import GaussMarkov, Processes
from jaxnav.navigators.adaptive._agreement import Agreement
from jaxnav.navigators.adaptive._doubt import Doubt
from jaxnav.navigators.adaptive._upset import Upset
from jaxnav.navigators.adaptive._wind_model import WindModel, WindSample
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.navigators.joint._airspeed_ins import SIDESLIP
from jaxnav.navigators.joint._filter import JointFilter, JointState, OwnObservations, Restart
from jaxnav.navigators.model._takeover import SETTLING_TIME
from jaxnav.navigators.model._tracker import ResidualStatistics, model_speed_errors
from jaxnav.navigators.monitors._pitot import PitotMonitor, pitot_errors

# How the airspeed strays from the one that is held, as a share: within a climb, and by a new trim.
_HELD_SPEED = [GaussMarkov(0.05, 1 / 1800), GaussMarkov(0.05, 1 / 100)]
# The share of the model's sideslip that the aircraft has, and the deviation of that share.
_SIDESLIP_SHARE = 0.5
# For so many seconds after a fix, the INS' velocity is good enough to measure the wind.
_LONGEST_COAST = 5.0


class AirData(NamedTuple):
    modelled_b: Vector
    """The model's velocity through the air. `Adaptive` sets it, and `modelled`, in each frame."""
    modelled: Flag
    monitor: PitotMonitor
    misfit: ResidualStatistics
    upset: Upset
    doubt: Doubt
    agreement: Agreement
    wind: WindModel

    def airspeed(self, pitot: Scalar) -> Scalar:
        """Return the best that there is: the pitot's, the model's, the one that is held, or 0."""
        return jnp.where(self.monitor.works(pitot), pitot, self.stand_in)

    @property
    def stand_in(self) -> Scalar:
        return jnp.where(self.modelled, norm(self.modelled_b + 1e-9), self.monitor.held)


class AdaptiveTracker(JointFilter):
    """A joint filter that learns the statistics of the wind, the gusts and the model's errors."""

    def solution(self, state: JointState) -> Solution:
        solution = super().solution(self._with_doubt(state))
        if (calibration := state.ins.inertial.calibration) is None or solution.covariance is None:
            return solution
        # Nothing shows whether the receiver's clock or the IMU's is the one that is off.
        lagged = resize(calibration.gnss_lag * solution.navigation.velocity_n, 9)
        return solution._replace(covariance=solution.covariance + lagged[:, None] * lagged[None])

    def _apply_fix(self, state: JointState, fix: PositionFix) -> tuple[JointState, Flag]:
        return super()._apply_fix(self._with_doubt(state), fix)

    def _with_doubt(self, state: JointState) -> JointState:
        """Move the doubt into the filter's covariance."""
        covariance = state.ins.covariance + state.own.doubt.of_states(self._layout)
        state = state._replace(own=state.own._replace(doubt=Doubt.none()))
        return _with_states(state, state.estimates, covariance)

    @property
    def _own_sizes(self) -> dict[str, int]:
        air_data = {"pitot_bias": 1, "pitot_scale": 1, "model_speed": 2, "held_speed": 2}
        return {**air_data, "sideslip": 2, "sideslip_share": 1, "shear": 2}

    def _init_own(self, ins: InsState) -> AirData:
        return AirData(
            jnp.zeros(3),
            ins.age < 0,
            PitotMonitor.at_start(0 * ins.age),
            ResidualStatistics.at_start(3),
            Upset.at_start(),
            Doubt.none(),
            Agreement.at_start(model_speed_errors(self.sensors)[1].sigma),
            WindModel.at_start(self.settings),
        )

    def _own_processes(self, own: AirData) -> Processes:
        steady, changing = model_speed_errors(self.sensors)
        return {
            **pitot_errors(self.sensors),
            "model_speed": [steady, changing._replace(sigma=own.agreement.sigma)],
            "held_speed": _HELD_SPEED,
            "sideslip": SIDESLIP,
            "sideslip_share": [GaussMarkov(_SIDESLIP_SHARE)],
            **own.wind.shear_processes,
        }

    def _air_statistics(self, own: AirData, denied: Flag) -> AirStatistics:
        return own.wind.air

    def _time_left(self, state: JointState, covariance: Array) -> Scalar:
        outlook = state.own.wind.outlook
        return time_left(covariance, outlook.sigma, outlook.time, outlook.cautious_walk)

    def _calibrations(self, state: JointState) -> dict[str, Scalar]:
        agreement = {"model_pitot_misfit": state.own.agreement.sigma}
        return super()._calibrations(state) | state.own.wind.calibrations() | agreement

    def _consider_states(self, denied: Flag) -> dict[str, Flag | bool]:
        return {"sideslip_share": denied}

    def _propagate_own(self, before: JointState, after: JointState, frame: Frame) -> AirData:
        return before.own

    def _observe(self, state: JointState, frame: Frame) -> OwnObservations:
        """Linearise the pitot, its stand-in and the sideslip, and learn from them."""
        duration, ins, own = self._window_duration(frame), state.ins, state.own
        rise = ins.inertial.navigation.height - state.window.start.navigation.height
        walked = own.wind.outlook.walk * duration
        moved = own.wind.propagate(self._layout, state.estimates, ins.covariance, rise, walked)
        state = _with_states(state, *moved)

        varied = ("velocity", "attitude", "wind", *self._own_sizes, "steady_wind")
        residuals = self._at_estimates(state, partial(self._residuals, state, frame))
        value, slope = self._layout.linearise(residuals, (), varied)
        pitot = ins.surroundings.pitot
        works, known = own.monitor.works(pitot), own.airspeed(pitot) > BLOCKED_PITOT
        valid = stack(known, known, works & own.modelled) & state.running
        # A gust raises the noise before its own sample is used.
        misfit = own.misfit.update(value, valid, duration)
        variance = misfit.scatter**2 * 2 * USUAL_AIR.gust_time / duration
        rows = Observations(value, -slope, variance, valid)
        return OwnObservations(self._learn(state, frame, rows, misfit), rows)

    def _learn(
        self, state: JointState, frame: Frame, rows: Observations, misfit: ResidualStatistics
    ) -> JointState:
        """Renew all that is learnt, and tell the filter. Its total wind stays as it is."""
        duration, ins, own = self._window_duration(frame), state.ins, state.own
        denied, compared = self._filter.is_denied(ins), rows.valid[2]
        ratio = own.stand_in / jnp.where(compared, ins.surroundings.pitot, 1.0)
        wind = own.wind.learn(self._wind_sample(state, frame), ins.wind, frame.measurements)
        residuals, densities = (rows.residual * rows.valid)[:2], rows.variance[:2] * duration
        upset = own.upset.update(residuals, densities, denied, duration)
        doubt = own.doubt.grow(wind.outlook.caution, upset.wind_diffusion, duration)
        learnt = own._replace(
            monitor=self._watch_pitot(state, duration),
            misfit=misfit,
            upset=upset,
            doubt=select(denied, doubt, Doubt.none()),
            agreement=own.agreement.update(ratio - 1, compared, duration),
            wind=wind,
        )
        prior = ins.covariance + upset.inertial_noise(self._layout) * duration
        told = wind.hand_over(own.wind, self._layout, state.estimates, prior)
        return _with_states(state._replace(own=learnt), *told)

    def _wind_sample(self, state: JointState, frame: Frame) -> WindSample:
        """Return the wind that would leave no residual of the airspeed and the sideslip.

        The quick errors of the air data are left in, since they take up a part of every change.
        """
        values, duration = dict(self._values(state)), self._window_duration(frame)
        for name in ("pitot_bias", "model_speed", "sideslip"):
            values[name] = values[name].at[-1].set(0.0)
        residuals = self._residuals(state, frame, values)
        ins, own, navigation = state.ins, state.own, state.ins.inertial.navigation
        heading = about_down(to_euler(navigation.q_nb)[2])
        wind_n = smooth_wind_n(values) - rotate(heading, stack(*residuals[:2], 0.0))
        measured = own.modelled | own.monitor.works(ins.surroundings.pitot)
        settled = state.window.complete & (state.running_time > SETTLING_TIME)
        valid = measured & settled & (ins.since_fix < _LONGEST_COAST)
        return WindSample(wind_n[:2], navigation.height, duration, duration * valid)

    def _watch_pitot(self, state: JointState, duration: Scalar) -> PitotMonitor:
        """Return the monitor after this window, in which the IMU has felt any change of speed."""
        navigation, wind_n = state.ins.inertial.navigation, smooth_wind_n(self._values(state))
        before, after = (
            norm(each.velocity_n - wind_n + 1e-9)
            for each in (state.window.start.navigation, navigation)
        )
        pitot = state.ins.surroundings.pitot * state.running
        return state.own.monitor.with_reading(pitot, navigation.height, duration, after - before)

    def _propose_restart(self, state: JointState, frame: Frame) -> Restart:
        navigation, surroundings = state.ins.inertial.navigation, state.ins.surroundings
        airspeed, heading = state.own.airspeed(surroundings.pitot), to_euler(navigation.q_nb)[2]
        air_velocity_n = air_velocity_along_heading(airspeed, heading, navigation.velocity_n[2])
        possible = surroundings.airborne & (airspeed > BLOCKED_PITOT)
        return Restart(state.own, state.own.wind.shear_processes, air_velocity_n, possible)

    def _residuals(self, state: JointState, frame: Frame, values: Errors) -> Vector:
        """Return those of the airspeed, the sideslip, and the model against the pitot, in m/s."""
        own, ins, pitot = state.own, state.ins, state.ins.surroundings.pitot
        velocity_b = body_air_velocity(ins.inertial.correct(values, frame.earth).navigation, values)
        speed, estimates = norm(velocity_b + 1e-9), self._values(state)
        scale, bias = estimates["pitot_scale"][0], estimates["pitot_bias"][0]
        read = own.monitor.expected_reading(speed, values["pitot_scale"][0], scale)
        read += values["pitot_bias"][0]
        error = jnp.where(own.modelled, values["model_speed"], values["held_speed"]).sum()
        modelled = own.modelled * own.modelled_b[1] / norm(own.modelled_b + 1e-9)
        sideslip = (_SIDESLIP_SHARE + values["sideslip_share"][0]) * modelled
        # The sideslip is compared as an angle. As a speed, it would shrink with a tailwind.
        airspeed = norm(body_air_velocity(ins.inertial.navigation, estimates) + 1e-9)
        return stack(
            jnp.where(own.monitor.works(pitot), pitot - read, own.stand_in - (1 + error) * speed),
            airspeed * (sideslip + values["sideslip"].sum() - velocity_b[1] / speed),
            # The pitot calibrates the model, and never the reverse, since a model can be far off.
            own.stand_in - (1 + error) * (pitot - bias) / (1 + scale),
        )


def _with_states(state: JointState, estimates: Array, covariance: Array) -> JointState:
    return state._replace(estimates=estimates, ins=state.ins._replace(covariance=covariance))
