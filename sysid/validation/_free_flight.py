"""Flying a model from a flight's controls alone, segment by segment."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav import InputError
from jaxnav.aircraft import Aircraft
from jaxnav.arrays import Real, call_in_float64
from sysid.data import OUTPUTS, FlightData
from sysid.estimators import Likelihood, OutputError
from sysid.models import Model, Prior
from sysid.validation._manoeuvres import Manoeuvre, find_manoeuvres, find_runs, median_airspeed

SIGNALS = {
    **OUTPUTS,
    **{f"{axis} air velocity": "m/s" for axis in ("forward", "sideways", "downward")},
    "sine of pitch": "1",
    "pitch angle": "rad",
}
"""The names and units of what is predicted: `OUTPUTS`, then states of the reconstructed path."""

# A segment spans two phugoid periods, each near 0.45 s for every m/s, so that a wrong trim shows.
_SECONDS_PER_SPEED, _USUAL_HORIZONS = 0.9, (20.0, 60.0)
_HORIZONS = 2.0, 600.0
# An estimator's segment is a multiple of the first. It ends with the second so many frames from
# before the next segment, which the delayed controls reach back into.
_MULTIPLE, _LEAD = 25, 50
# A model whose air velocity is off by this share of the airspeed has run away.
_ASTRAY = 0.5


class FreeFlight(NamedTuple):
    """What a model does with one flight's controls, beside what the aircraft did.

    Attributes:
        data: The flight.
        measured: Each of `SIGNALS`, or NaN where it has no sample or no segment was flown.
        predicted: The same, from the model.
        segment: The number of the segment that each frame belongs to, or -1.
        manoeuvres: The result of `find_manoeuvres`.
    """

    data: FlightData
    measured: Float[np.ndarray, "frames signals"]
    predicted: Float[np.ndarray, "frames signals"]
    segment: Int[np.ndarray, " frames"]
    manoeuvres: Sequence[Manoeuvre]

    def signal(
        self, name: str
    ) -> tuple[Float[np.ndarray, " frames"], Float[np.ndarray, " frames"]]:
        """Return one of `SIGNALS` as it was measured, and as it was predicted."""
        column = list(SIGNALS).index(name)
        return self.measured[:, column], self.predicted[:, column]

    def errors(self, name: str) -> Float[np.ndarray, " frames"]:
        """Return measured minus predicted. It is infinite where the prediction is not finite."""
        measured, predicted = self.signal(name)
        return measured - np.where(np.isfinite(predicted), predicted, np.inf)

    def within(self, frames: Bool[np.ndarray, " frames"]) -> "FreeFlight":
        """Return the same with only these frames left to score."""
        measured = np.where(frames[:, None], self.measured, np.nan)
        return self._replace(measured=measured, segment=np.where(frames, self.segment, -1))

    @property
    def lengths_s(self) -> Float[np.ndarray, " segments"]:
        """The duration of each segment."""
        _, counts = np.unique(self.segment[self.segment >= 0], return_counts=True)
        return counts * float(self.data.dt)

    @property
    def runaways(self) -> int:
        """The number of segments in which the model left the flight altogether."""
        errors = [self.errors(name) for name in SIGNALS if name.endswith("air velocity")]
        speed = np.linalg.norm(self.data.air_velocity_b, axis=1)
        return len(np.unique(self.segment[np.abs(errors).max(axis=0) > _ASTRAY * speed]))


def check_horizon(horizon: float | None) -> None:
    """Raise an `InputError` unless segments can last so many seconds."""
    if horizon is not None and not _HORIZONS[0] <= horizon <= _HORIZONS[1]:
        raise InputError(
            f"--horizon is {horizon}. Give from {_HORIZONS[0]:g} to {_HORIZONS[1]:g} s."
        )


def predict_flights(
    aircraft: Aircraft,
    flights: Sequence[FlightData],
    offsets: Sequence[Mapping[str, Real]] | None = None,
    *,
    horizon: float | None = None,
    apart: Sequence[Bool[np.ndarray, " frames"]] | None = None,
) -> list[FreeFlight]:
    """Fly an aircraft from the controls of flights, as `OutputError` does. It is not for `jit`.

    Only the state at each segment's start is fitted, and only the bank is held to the flight's.

    Args:
        aircraft: The model to fly.
        flights: The flights.
        offsets: For each flight, its sensor errors, trim and added mass, as in `FlightFit.values`.
            Those that are not given are zero.
        horizon: The longest segment in seconds. By default about two phugoid periods, 20 to 60 s.
        apart: For each flight, frames that share no segment with the others, such as those that a
            fit left out.
    """
    check_horizon(horizon)
    if not flights or not all(np.any(each.usable) for each in flights):
        raise InputError("flights: give at least one, and only such as have usable frames.")
    if horizon is None:
        speed = np.median([median_airspeed(each) for each in flights])
        horizon = float(np.clip(_SECONDS_PER_SPEED * speed, *_USUAL_HORIZONS))
    flights = jax.tree.map(np.asarray, list(flights))
    masks = [np.zeros_like(each.usable) for each in flights] if apart is None else apart
    spans = [_cut(flight, mask, horizon) for flight, mask in zip(flights, masks, strict=True)]
    longest = max(np.diff(each).max() for each in spans)
    frames = _MULTIPLE * math.ceil((longest + _LEAD) / _MULTIPLE)
    rows, packed = zip(*map(_pack, flights, spans, itertools.repeat(frames)), strict=True)

    own = [
        {name: float(x) for name, x in each.items() if not name.startswith("noise.")}
        for each in offsets or [{}] * len(flights)
    ]
    priors = [{name: Prior(value, 0.0) for name, value in each.items()} for each in own]
    held = Model.of(aircraft, {"surface_delay": Prior(sigma=0.0)})
    likelihood = Likelihood.of(held, packed, OutputError(frames=frames), priors)
    flown = zip(*call_in_float64(_fly, likelihood), strict=True)

    results = []
    for flight, values, at, part, series in zip(flights, own, rows, packed, flown, strict=True):
        residuals, motion = (each[part.usable] for each in series)
        measured, predicted = np.full((2, len(flight.usable), len(SIGNALS)), np.nan)
        segment, at = np.full(len(flight.usable), -1), at[part.usable]
        segment[at] = np.flatnonzero(part.usable) // frames
        velocity = _calibrate_velocity(flight.air_velocity_b[at], values)
        measured[at] = _join_signals(flight.outputs[at], velocity, flight.gravity_b[at])
        predicted[at] = _join_signals(flight.outputs[at] - residuals, motion[:, :3], motion[:, 6:])
        results.append(FreeFlight(flight, measured, predicted, segment, find_manoeuvres(flight)))
    return results


@jax.jit
def _fly(likelihood: Likelihood) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    prediction = likelihood.evaluate(likelihood.start).prediction
    return likelihood.by_flight(prediction.residuals), likelihood.by_flight(prediction.motion)


def _cut(flight: FlightData, apart: np.ndarray, horizon: float) -> Int[np.ndarray, "segments 2"]:
    """Cut each run of frames into equal segments that last no longer than the horizon."""
    usable, spans = np.asarray(flight.usable), list[tuple[int, int]]()
    for first, stop in (*find_runs(usable & apart), *find_runs(usable & ~apart)):
        count = math.ceil((stop - first) / max(round(horizon / float(flight.dt)), 1))
        spans += itertools.pairwise(np.linspace(first, stop, count + 1).round().astype(int))
    return np.array(sorted(spans))


def _pack(flight: FlightData, spans: np.ndarray, frames: int) -> tuple[np.ndarray, FlightData]:
    """Give each span a segment of its own. Return the frames that were taken, and their flight."""
    rows = spans[:, :1] + np.arange(frames)
    usable = rows < spans[:, 1:]
    rows[:-1, -_LEAD:] = spans[1:, :1] + np.arange(-_LEAD, 0)
    rows = rows.clip(0, len(flight.usable) - 1).ravel()
    constant = "dt", "control_noise", "bias_sigma", "scale_sigma"
    fields = {name: x if name in constant else x[rows] for name, x in vars(flight).items()}
    return rows, FlightData(**fields | {"usable": usable.ravel()})


def _calibrate_velocity(velocity: np.ndarray, offsets: Mapping[str, float]) -> np.ndarray:
    """Correct the path's air velocity, which came from the pitot, by the errors that this has."""
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    bias, scale = offsets.get("bias.pitot", 0.0), offsets.get("scale.pitot", 0.0)
    return velocity * (1 - bias / speed) / (1 + scale)


@np.errstate(all="ignore")  # a model that runs away is found by its results
def _join_signals(outputs: np.ndarray, velocity: np.ndarray, gravity: np.ndarray) -> np.ndarray:
    sine = -gravity[:, 0] / np.linalg.norm(gravity, axis=1)
    return np.column_stack([outputs, velocity, sine, np.arcsin(sine)])
