"""Adaptive integration of the continuous dynamics with diffrax, which is imported on first use."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.arrays import Real, Scalar, array_module, call_in_float64, constant
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.motion._continuous import (
    STANDARD_DAY,
    STILL,
    FlightSetup,
    FlightState,
    Input,
    TimeSeries,
    vector_field,
)
from jaxnav.motion._state import VehicleState

_DEFAULT_RECORDS = 101
_MOST_STEPS = 2**16


class Trajectory(eqx.Module):
    """A flight as `solve` returns it.

    Attributes:
        time_s: The times of the records in seconds, with the shape [times].
        states: The state at those times, with time on the last axis, so `states.height` has the
            shape [times]. It is NaN after the flight's end.
        end_time_s: When the flight ended, in seconds.
        end: The state at that time. Both are NaN if the solver failed under `throw=False`.
        stopped: Whether `until` ended the flight.
        solution: The `diffrax.Solution`, with the solver's `result` and `stats`.
    """

    time_s: Float[Array, " times"]
    states: FlightState
    end_time_s: Scalar
    end: FlightState
    stopped: Bool[Array, ""]
    solution: Any

    def at(self, time_s: ArrayLike) -> FlightState:
        """Interpolate the state at any time in seconds, or at several along a last axis.

        It needs `solve(..., dense=True)`, and gives NaN outside the flight.
        """
        if self.solution.interpolation is None:
            raise InputError("Only the records were kept. Call solve with dense=True.")
        return call_in_float64(_interpolate, self, constant(time_s))


def solve(
    aircraft: Aircraft,
    start: VehicleState,
    controls: Input,
    seconds: Real,
    *,
    wind_n: Input = STILL,
    wind_rate_b: Input = STILL,
    atmosphere: Atmosphere = STANDARD_DAY,
    time_s: ArrayLike | None = None,
    dense: bool = False,
    until: Callable[[Scalar, FlightState], Scalar] | None = None,
    jumps_s: ArrayLike | None = None,
    tolerance: Real = 1e-8,
    **options: Any,
) -> Trajectory:
    """Fly one aircraft by integrating `vector_field` (2-8) with adaptive steps.

    It works under `jit`, `vmap` and `grad`, where it needs float64 to be enabled. Outside them it
    enables float64 itself and returns NumPy arrays.

    Args:
        aircraft: The aircraft.
        start: The state at time zero, such as `FlightState.from_trim` gives. A plain
            `VehicleState` starts with no fuel burnt.
        controls: Aileron, elevator, rudder and flap in radians, then each engine's throttle: a
            constant vector, a `TimeSeries`, or a function of the time and the `FlightState`.
        seconds: How long to fly.
        wind_n: The wind, north, east and down in m/s, in any of the same forms.
        wind_rate_b: The angular rate of the air in body axes in rad/s, likewise.
        atmosphere: The day's atmosphere.
        time_s: Increasing times at which to record the state. By default there are 101.
        dense: Whether to keep every step, for `Trajectory.at`.
        until: A function of the time and the state. The flight ends where it changes sign.
        jumps_s: The times at which an input function jumps. The solver stops there, as it does
            at the samples of a `TimeSeries`. Otherwise it may step over a short pulse.
        tolerance: The relative and absolute tolerance of a step.
        **options: Arguments of `diffrax.diffeqsolve`, such as `solver` (`Tsit5`), `max_steps`
            (65,536) and `throw`. Forward mode needs `adjoint=diffrax.ForwardMode()`.

    Returns:
        The records, the end of the flight, and the solver's statistics.
    """
    seconds, tolerance = _positive("seconds", seconds), _positive("tolerance", tolerance)
    if time_s is None:
        time_s = seconds * np.linspace(0, 1, _DEFAULT_RECORDS)
    return call_in_float64(
        _integrate,
        FlightSetup(aircraft, controls, wind_n, wind_rate_b, atmosphere),
        _with_fuel(start),
        seconds,
        _record_times(time_s, seconds),
        dense,
        until,
        None if jumps_s is None else constant(jumps_s).ravel(),
        tolerance,
        options,
    )


@eqx.filter_jit
def _integrate(
    setup: FlightSetup,
    start: FlightState,
    seconds: Scalar,
    time_s: Float[Array, " times"],
    dense: bool,
    until: Callable[[Scalar, FlightState], Scalar] | None,
    jumps_s: Float[Array, " jumps"] | None,
    tolerance: Any,
    options: dict[str, Any],
) -> Trajectory:
    import diffrax
    import optimistix

    inputs = setup.controls, setup.wind_n, setup.wind_rate_b
    kinks = [each.time_s for each in inputs if isinstance(each, TimeSeries)]
    controller: Any = diffrax.PIDController(tolerance, tolerance)
    if kinks or jumps_s is not None:
        samples = jnp.concatenate(kinks) if kinks else None
        controller = diffrax.ClipStepSizeController(controller, samples, jumps_s)
    defaults: dict[str, Any] = {
        "solver": diffrax.Tsit5(),
        "dt0": None,
        "stepsize_controller": controller,
        "max_steps": _MOST_STEPS,
    }
    if until is not None:
        defaults["event"] = diffrax.Event(
            lambda t, y, args, **_: until(t, y), optimistix.Newton(tolerance, tolerance)
        )
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(vector_field),  # type: ignore[arg-type]
        t0=0.0,
        t1=seconds,
        y0=start,
        args=setup,
        saveat=diffrax.SaveAt(ts=time_s, t1=True, dense=dense),
        **defaults | options,
    )
    # diffrax puts the end after the last record that it reached, and infinities after that.
    times, packed = jnp.asarray(solution.ts), solution.ys.packed  # type: ignore[union-attr]
    last = jnp.isfinite(times).sum() - 1
    records = jnp.where(jnp.arange(len(time_s)) < last, packed[:-1].T, jnp.nan)
    factor = jnp.where(diffrax.is_okay(solution.result), 1.0, jnp.nan)
    end_time, end = times[last] * factor, packed[last] * factor
    stopped = jnp.asarray(solution.result == diffrax.RESULTS.event_occurred)
    return Trajectory(time_s, FlightState(records), end_time, FlightState(end), stopped, solution)


@eqx.filter_jit
def _interpolate(flight: Trajectory, time_s: Float[Array, "*times"]) -> FlightState:
    evaluate = jnp.vectorize(lambda t: flight.solution.evaluate(t).packed, signature="()->(n)")
    packed = jnp.moveaxis(evaluate(time_s), -1, 0)
    # The step in which an event falls reaches beyond it.
    return FlightState(jnp.where(time_s <= flight.end_time_s, packed, jnp.nan))


def _with_fuel(start: VehicleState) -> FlightState:
    if not isinstance(start, VehicleState) or np.shape(start.packed) not in ((13,), (14,)):
        raise InputError(
            "start: give one aircraft's VehicleState, such as FlightState.from_trim(condition, "
            "position). For several aircraft, use jax.vmap."
        )
    packed, xp = constant(start.packed), array_module(start)
    if xp is np and not np.isfinite(packed).all():
        raise InputError("start: every value must be finite.")
    return FlightState(xp.pad(packed, (0, 14 - len(packed))))


def _positive(name: str, given: Real) -> Scalar:
    value = constant(given)
    if value.shape or (array_module(value) is np and not 0 < value < np.inf):
        raise InputError(f"{name}: give one finite number above zero, not {given!r:.40}.")
    return value


def _record_times(given: ArrayLike, seconds: Scalar) -> Float[Array, " times"]:
    times = constant(given)
    usable = times.ndim == 1 and times.size > 0
    if usable and array_module(times, seconds) is np:
        usable = bool((np.diff(times, prepend=0, append=seconds) >= 0).all())
    if not usable:
        raise InputError("time_s: give a list of increasing times from 0 to at most `seconds`.")
    return times
