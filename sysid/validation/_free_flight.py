"""Flying a model from a flight's controls alone, segment by segment."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.aircraft import Aircraft
from jaxnav.arrays import Real, call_in_float64
from sysid.data import OUTPUTS, FlightData
from sysid.estimators import Likelihood
from sysid.models import Model, Prior
from sysid.validation._manoeuvres import Manoeuvre, find_manoeuvres
from sysid.validation._segments import Packed, pack_flights

SIGNALS = {
    **OUTPUTS,
    **{f"{axis} air velocity": "m/s" for axis in ("forward", "sideways", "downward")},
    "sine of pitch": "1",
    "pitch angle": "rad",
}
"""The names and units of what is predicted: `OUTPUTS`, then states of the reconstructed path."""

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
    estimator, packed = pack_flights(flights, horizon, apart)
    own = [
        {name: float(x) for name, x in each.items() if not name.startswith("noise.")}
        for each in offsets or [{}] * len(flights)
    ]
    priors = [{name: Prior(value, 0.0) for name, value in each.items()} for each in own]
    held = Model.of(aircraft, {"surface_delay": Prior(sigma=0.0)})
    likelihood = Likelihood.of(held, [each.flight for each in packed], estimator, priors)
    flown = zip(packed, own, *call_in_float64(_fly, likelihood), strict=True)
    return [unpack_prediction(*each) for each in flown]


def unpack_prediction(
    packed: Packed, offsets: Mapping[str, Real], residuals: np.ndarray, motion: np.ndarray
) -> FreeFlight:
    """Put what output error made of a packed flight back into the frames of the original."""
    flight, used = packed.original, np.asarray(packed.flight.usable)
    measured, predicted = np.full((2, len(flight.usable), len(SIGNALS)), np.nan)
    segment, at, motion = np.full(len(flight.usable), -1), packed.rows[used], motion[used]
    segment[at], outputs = packed.segment[used], np.asarray(flight.outputs)[at]
    velocity = _calibrate_velocity(np.asarray(flight.air_velocity_b)[at], offsets)
    measured[at] = _join_signals(outputs, velocity, np.asarray(flight.gravity_b)[at])
    predicted[at] = _join_signals(outputs - residuals[used], motion[:, :3], motion[:, 6:])
    return FreeFlight(flight, measured, predicted, segment, find_manoeuvres(flight))


@jax.jit
def _fly(likelihood: Likelihood) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    prediction = likelihood.evaluate(likelihood.start).prediction
    return likelihood.by_flight(prediction.residuals), likelihood.by_flight(prediction.motion)


def _calibrate_velocity(velocity: np.ndarray, offsets: Mapping[str, Real]) -> np.ndarray:
    """Correct the path's air velocity, which came from the pitot, by the errors that this has."""
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    bias, scale = offsets.get("bias.pitot", 0.0), offsets.get("scale.pitot", 0.0)
    return velocity * (1 - bias / speed) / (1 + scale)


@np.errstate(all="ignore")  # a model that runs away is found by its results
def _join_signals(outputs: np.ndarray, velocity: np.ndarray, gravity: np.ndarray) -> np.ndarray:
    sine = -gravity[:, 0] / np.linalg.norm(gravity, axis=1)
    return np.column_stack([outputs, velocity, sine, np.arcsin(sine)])
