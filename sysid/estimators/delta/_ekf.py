"""The Δ-model EKF as an estimator: two passes of the augmented filter through a flight."""

import functools
from collections.abc import Callable, Sequence
from typing import ClassVar, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from jaxnav import InputError
from jaxnav.aircraft import SURFACES
from jaxnav.arrays import call_in_float64, strongly_typed
from jaxnav.campaign import truth_failure
from jaxnav.commands import suggestion
from jaxnav.earth import MagneticModel
from jaxnav.kernels import flight_kernel
from jaxnav.navigators import AirStatistics, InitialGuess
from jaxnav.navigators.inertial import InsFilter
from jaxnav.sensors import FRAME_RATE, Measurements, Sensors
from jaxnav.simulation import Simulator
from sysid.estimators._estimate import Estimate, FlightFit
from sysid.estimators.delta._balance import CHANNELS
from sysid.estimators.delta._filter import (
    SETTLING_TIME,
    WINDOW_FRAMES,
    WINDOW_TIME,
    AugmentedFilter,
    FilterState,
    Trace,
)
from sysid.models import Model, Parameters

T = TypeVar("T")

# What averaging leaves unexplained of each coefficient, even with the true structure.
_ROUNDING = 5e-6, 5e-6, 1.5e-5, 1e-6, 5e-6, 1e-6
# Of the first pass, which starts far from the truth, and of the second.
_NONLINEARITY = 0.1, 0.03
# The second pass starts with this share of the first one's information, and so counts it twice.
_INFORMATION_KEPT = 1 / 30
# The largest mean square of any channel's innovations over their predicted deviations.
_LARGEST_MISFIT = 25.0


class EkfEstimate(Estimate):
    """The `Estimate` of `DeltaEkf`, which also tells how the filter got there.

    Its one flight has residuals and predictions of `DeltaEkf.channels`, for each half second.

    Attributes:
        value_history: The estimates after each window of the first pass, as in Figure 31.
        sigma_history: Their deviations.
    """

    value_history: Float[Array, "windows parameters"] = eqx.field(kw_only=True)
    sigma_history: Float[Array, "windows parameters"] = eqx.field(kw_only=True)


class DeltaEkf(eqx.Module):
    """The INS/GNSS filter, augmented by the wind, sensor errors and a model's parameters (4.1.5.3).

    It needs the controls, an IMU, and GNSS throughout. Unlike `FilterError` it estimates no noise:
    its bounds hold in calm air, if the sensors and the wind are as it is told. It works on
    `Measurements` and not on `FlightData`, so it has its own `identify`.

    Attributes:
        sensors: The errors of the sensors.
        magnetic: The Earth's magnetic field.
        air: The wind, which it takes as the `random_walk` of these statistics, without gusts.
        structure_sigma: What the model cannot express of the coefficients of drag, side force,
            lift, roll, pitch and yaw, as white noise in each window. The default suits a model
            with the true structure.
        considered: The names of parameters that widen the bounds, but are not corrected (A.8).

    Example:
        ```python
        flown = jaxnav.simulate_measurements(simulator, key, seconds=600)
        ekf = DeltaEkf(simulator.instruments.sensors, simulator.magnetic, air)
        estimate = ekf.identify(Model.of(aircraft, priors), flown.guess, flown.measurements)
        ```
    """

    name: ClassVar[str] = "ekf"
    channels: ClassVar[dict[str, str]] = CHANNELS
    """The names and units of its residuals."""
    window_s: ClassVar[float] = WINDOW_TIME
    """The seconds between its updates."""

    sensors: Sensors
    magnetic: MagneticModel
    air: AirStatistics = AirStatistics()
    structure_sigma: Float[Array, " 6"] | Sequence[float] = _ROUNDING
    considered: tuple[str, ...] = eqx.field(static=True, default=(), converter=tuple)

    def identify(
        self, model: Model, guess: InitialGuess, measurements: Measurements
    ) -> EkfEstimate:
        """Estimate a model's parameters from one flight, and their covariance.

        The flight is filtered twice, because the first pass is linearised far from the truth. The
        first 20 s only align the INS. It is pure, so `jax.vmap` identifies many flights at once.
        Under `jit` or `vmap` it needs `jax_enable_x64`; outside them it returns NumPy arrays.

        Args:
            model: What is free, with its priors. A filter cannot keep to their bounds.
            guess: Where the INS starts.
            measurements: Of `jaxnav.simulate_measurements`, or of a log that
                `jaxnav.flights.read_measurements` has read with the aircraft.

        Returns:
            The estimate. It has not `converged` if it is not finite or leaves a bound, or if any
            channel's innovations are five times their predicted RMS, as in turbulence.
        """
        self._check_names(model)
        _check(model, guess, measurements)
        return call_in_float64(_identify_measured, self, model, guess, measurements)

    def identify_simulated(
        self, model: Model, simulator: Simulator, key: PRNGKeyArray, seconds: int
    ) -> tuple[EkfEstimate, Int[Array, ""]]:
        """Do `jaxnav.simulate_measurements` and `identify` without storing the measurements.

        They would take 50 MB for each hour of each member. Instead, each pass flies the test anew.

        Returns:
            The estimate, and the first `Failure` of the true aircraft, or 0.
        """
        self._check_names(model)
        _check_flight(model, seconds, len(simulator.aircraft.engines))
        return call_in_float64(
            lambda *arguments: _identify_simulated(*arguments, int(seconds)),
            self,
            model,
            simulator,
            key,
        )

    def _check_names(self, model: Model) -> None:
        for name in self.considered:
            if name not in model.names:
                hint = suggestion(name, model.names)
                raise InputError(f"considered: the model has no parameter '{name}'. {hint}")


def _check(model: Model, guess: InitialGuess, measurements: Measurements) -> None:
    if jnp.ndim(measurements.dt) != 1 or measurements.controls is None:
        raise InputError(
            "measurements: give one flight's, with its controls and a leading axis of frames. Read "
            "a log with its aircraft, and map over several flights with jax.vmap."
        )
    engines = measurements.controls.shape[-1] - len(SURFACES)
    _check_flight(model, len(measurements.dt) / FRAME_RATE, engines)
    if any(x.dtype != np.float64 for x in (guess.navigation.packed, measurements.gnss.value)):
        raise InputError(
            "measurements: the positions are in float32. Pass them and the guess through jax.jit "
            "or jax.vmap only inside `with jax.enable_x64(True):`."
        )


def _check_flight(model: Model, seconds: float, engines: int) -> None:
    if seconds <= SETTLING_TIME + WINDOW_TIME:
        raise InputError(
            f"A flight of {seconds:g} s is too short, since the INS takes {SETTLING_TIME:g} s to "
            "align. Give a longer one."
        )
    aircraft = model.aircraft(model.parameters.mean)
    if engines != len(aircraft.engines):
        raise InputError(
            f"The flight has {engines} throttle(s), but '{aircraft.name}' has "
            f"{len(aircraft.engines)} engine(s). Read or fly it with this aircraft."
        )


@jax.jit
def _identify_measured(
    ekf: DeltaEkf, model: Model, guess: InitialGuess, measurements: Measurements
) -> EkfEstimate:
    def run(own: AugmentedFilter, first: FilterState) -> tuple[FilterState, Trace, None]:
        return *_filter_frames(first, own, measurements), None

    return _filter_twice(ekf, model, guess, run)[0]


@functools.partial(jax.jit, static_argnames="seconds")
def _identify_simulated(
    ekf: DeltaEkf, model: Model, simulator: Simulator, key: PRNGKeyArray, seconds: int
) -> tuple[EkfEstimate, Int[Array, ""]]:
    start = simulator.init(key)

    def run(own: AugmentedFilter, first: FilterState) -> tuple[FilterState, Trace, Array]:
        def fly_second(before: tuple, _: None) -> tuple[tuple, Trace]:
            truth, measurements = simulator.step(before[0])[:2]
            state, traces = _filter_frames(before[1], own, measurements)
            failure = jnp.where(before[2] > 0, before[2], _truth_failure(truth, simulator))
            return (truth, state, failure), traces

        flown = start, first, jnp.zeros((), int)
        (_, last, failure), traces = jax.lax.scan(fly_second, flown, length=seconds)
        return last, jax.tree.map(lambda x: x.reshape(-1, x.shape[-1]), traces), failure

    return _filter_twice(ekf, model, simulator.initial_guess(start), run)


def _filter_twice(
    ekf: DeltaEkf,
    model: Model,
    guess: InitialGuess,
    run: Callable[[AugmentedFilter, FilterState], tuple[FilterState, Trace, T]],
) -> tuple[EkfEstimate, T]:
    """`run` takes a filter through the flight. Its last result is passed on."""
    prior, estimated = model.parameters, tuple(name not in ekf.considered for name in model.names)
    ins, structure_sigma = InsFilter(ekf.sensors, ekf.magnetic), jnp.asarray(ekf.structure_sigma)

    def run_pass(found: tuple[Array, Array], nonlinearity: Array) -> tuple[tuple, tuple]:
        own = AugmentedFilter(model, ins, ekf.air, structure_sigma, nonlinearity, estimated)
        last, *kept = run(own, _start(own, guess, *_temper(prior, np.array(estimated), *found)))
        place = own.layout.place("parameters")
        return (last.estimate[place], last.ins.covariance[place, place]), tuple(kept)

    start = jnp.asarray(prior.mean, float), jnp.diag(jnp.asarray(prior.sigma, float) ** 2)
    (values, covariance), (traces, others) = jax.lax.scan(run_pass, start, jnp.array(_NONLINEARITY))
    measured, residuals, variances = (each[-1] for each in traces[:3])
    misfit = jnp.nanmean(residuals**2 / variances, axis=0)
    sound = jnp.isfinite(covariance).all() & jnp.isfinite(misfit[:6]).all()
    sound &= ((values >= prior.lower) & (values <= prior.upper)).all()
    estimate = EkfEstimate(
        model,
        values,
        covariance,
        sound & ~(misfit > _LARGEST_MISFIT).any(),
        (FlightFit(residuals, measured - residuals),),
        value_history=traces.values[0],
        sigma_history=traces.sigma[0],
    )
    return estimate, jax.tree.map(lambda each: each[-1], others)


def _temper(
    prior: Parameters, estimated: np.ndarray, values: Array, covariance: Array
) -> tuple[Float[Array, " parameters"], Float[Array, "parameters parameters"]]:
    """Return the prior with a small share of the information that an earlier pass added to it.

    That is enough to start near the truth in each direction that the flight determines.
    """
    free = estimated & (prior.sigma > 0)
    sigma, identity = jnp.where(free, prior.sigma, 1.0), jnp.eye(len(values))
    left = jnp.where(free[:, None] & free[None], covariance / jnp.outer(sigma, sigma), identity)
    inverse = jnp.linalg.inv((1 - _INFORMATION_KEPT) * left + _INFORMATION_KEPT * identity)
    moved = _INFORMATION_KEPT * inverse @ ((values - prior.mean) / sigma)
    return prior.mean + prior.sigma * moved, left @ inverse * jnp.outer(prior.sigma, prior.sigma)


@flight_kernel(brief=True)
def _start(
    own: AugmentedFilter, guess: InitialGuess, values: Array, covariance: Array
) -> FilterState:
    return strongly_typed(own.init(guess, values, covariance))


@flight_kernel()
def _filter_frames(
    first: FilterState, own: AugmentedFilter, frames: Measurements
) -> tuple[FilterState, Trace]:
    count = len(frames.dt) // WINDOW_FRAMES
    windows = jax.tree.map(
        lambda x: x[: count * WINDOW_FRAMES].reshape(count, WINDOW_FRAMES, *x.shape[1:]), frames
    )
    return jax.lax.scan(lambda *both: own.step(*both), first, windows)


_truth_failure = flight_kernel()(truth_failure)
