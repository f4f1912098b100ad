"""Finding how the IMU and the magnetometer are mounted, from the flight itself.

The gyros give the IMU's attitude through windows of some seconds. Within each window, the velocity
through the air must change as the accelerometers say, and the Earth's field must stay where it is.
Both conditions are linear in the unknown mounting. Neither needs a model of the aircraft, but both
need the aircraft to bank or turn.
"""

import itertools
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Int
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from jaxnav.flights import _columns as columns
from jaxnav.flights._outline import Mask, Outline, Series

Matrix: TypeAlias = Float[np.ndarray, "3 3"]
Vectors: TypeAlias = Float[np.ndarray, "windows points 3"]

STEP = 0.1
"""Of the `Outline` that is needed, in seconds."""

# Each window lasts so many seconds, and so many of them cover each instant.
_WINDOW, _OVERLAP = 24.0, 3
_MOST_WINDOWS, _LEAST_WINDOWS = 120, 4
# The m/s by which gusts alone change the velocity, and the seconds for which a misfit lasts.
_GUSTS, _MISFIT_TIME = 1.5, 1.0
_GYRO_BIAS = 0.02  # rad/s
# The shares of what the accelerometers and the magnetometer felt that may stay unexplained.
_FORCE_MISFIT, _FIELD_MISFIT = 0.55, 0.12
# About forward, right and down. Below these angles, a mounting cannot be told from how the
# aircraft flies: a little sideslip, and an angle of attack.
_IMU_TOLERANCE = np.radians([7.0, 12.0, 7.0])
# Soft iron turns the field by up to this much.
_MAGNETOMETER_TOLERANCE = np.radians([10.0, 10.0, 10.0])
_USUAL_ANGLE_OF_ATTACK = math.radians(2.0)
_SIGMAS = 4.0
# Boards are mostly mounted at multiples of 45°. Those with fewer turned axes come first.
_USUAL_ANGLES = sorted(
    itertools.product(range(-135, 181, 45), range(-90, 91, 45), range(-135, 181, 45)),
    key=lambda angles: (np.count_nonzero(angles), np.abs(angles).sum()),
)
_USUAL = Rotation.from_euler("ZYX", _USUAL_ANGLES, degrees=True)


class Windows(NamedTuple):
    """Stretches of flight, each with axes of its own that do not turn."""

    points: Int[np.ndarray, "windows points"]
    """Their indices in the outline."""
    turns: Vectors
    """What the gyros measured in each step of the outline, in radians."""

    def sample(self, series: list[Series]) -> Vectors:
        return np.stack([each[self.points] for each in series], axis=-1)

    def where(self, kept: np.ndarray) -> "Windows":
        return Windows(self.points[kept], self.turns[kept])

    def integrate(self) -> Float[np.ndarray, "windows points 3 3"]:
        """The attitudes, which take the IMU's axes to the window's."""
        turns = (self.turns[:, :-1] + self.turns[:, 1:]) / 2
        steps = Rotation.from_rotvec(turns.reshape(-1, 3)).as_matrix().reshape(*turns.shape, 3)
        start = np.broadcast_to(np.eye(3), (len(turns), 3, 3))
        attitudes = itertools.accumulate(steps.swapaxes(0, 1), np.matmul, initial=start)
        return np.stack(list(attitudes), axis=1)


def cut_windows(outline: Outline, flying: Mask) -> Windows | None:
    size = outline.points(_WINDOW)
    rates = np.transpose([outline.of(name) for name in columns.GYRO])
    usable = flying & np.isfinite(rates).all(axis=1)
    points = np.arange(0, len(usable) - size, max(size // _OVERLAP, 1))[:, None] + np.arange(size)
    points = points[usable[points].all(axis=1)]
    if len(points) < _LEAST_WINDOWS or size < 20:
        return None
    # A gyro that is dead, or in a wrong unit, would put the blame on another sensor.
    if not (np.ptp(rates[points], axis=(0, 1)).all() and np.abs(rates[points]).max() < 40):
        return None
    # Only manoeuvres tell, so a long flight gives its liveliest windows.
    points = points[np.sort(np.argsort(rates[points].var(axis=1).sum(axis=1))[-_MOST_WINDOWS:])]
    return Windows(points, rates[points] * outline.step)


def find_imu_mounting(
    outline: Outline, windows: Windows, retries: int = 2
) -> tuple[Rotation, np.ndarray] | None:
    """The IMU's attitude in the body and its gyros' biases, or None if the flight shows neither.

    With the airspeed V along the unit vector u, the attitude C and the specific force f, the sum
    C V u − ∫ C f dt changes only by gravity and by the gyros' drift, which a parabola takes up.
    """
    force = windows.sample(list(map(outline.of, columns.ACCELEROMETER)))
    speed = windows.sample([airspeed_of(outline)])
    known = np.isfinite(force + speed).all(axis=(1, 2))
    force, speed, windows = force[known], speed[known], windows.where(known)
    # In coordinated flight the mean specific force points up, and the velocity is level.
    if (
        len(force) < _LEAST_WINDOWS
        or not 0 < np.abs(up := np.median(force, axis=(0, 1))).max() < 50
    ):
        return None
    levelling, _ = Rotation.align_vectors([0, 0, -1], up)

    def terms(bias: np.ndarray) -> tuple[np.ndarray, Vectors]:
        """The sum's slopes by the two level components of u, and its second term."""
        attitude = windows._replace(turns=windows.turns - bias * outline.step).integrate()
        pushed = (attitude @ force[..., None])[..., 0] * outline.step
        slopes = attitude @ levelling.as_matrix()[:2].T * speed[..., None]
        return _detrend(slopes, degree=2), _detrend(pushed.cumsum(axis=1) - pushed / 2, degree=2)

    # Gusts turn the aircraft without changing its path, so windows with no more count little.
    slopes, gained = terms(np.zeros(3))
    signal = (gained**2).mean(axis=1, keepdims=True).sum(axis=2, keepdims=True)
    weights = np.sqrt(signal / (signal + _GUSTS**2))

    def misfit(unknowns: np.ndarray) -> np.ndarray:
        slopes, gained = terms(unknowns[1:] * _GYRO_BIAS)
        forward = [np.cos(unknowns[0]), np.sin(unknowns[0])]
        samples = (weights * (slopes @ forward - gained)).ravel() * np.sqrt(outline.step / _WINDOW)
        return np.r_[samples, unknowns[1:]]

    # Gusts make this first solution too short, but it points the right way.
    first = np.linalg.lstsq(
        (weights[..., None] * slopes).reshape(-1, 2), (weights * gained).ravel()
    )
    start = [np.arctan2(*first[0][::-1]), 0, 0, 0]
    fit = least_squares(misfit, start, xtol=1e-3, ftol=1e-3, max_nfev=8)
    # A spell of faulty samples feigns a violent manoeuvre, and a large bias to explain it.
    if retries and np.abs(fit.x[1:]).max() > 2:
        starts = windows.points[:, 0] * outline.step
        apart = np.abs(starts - starts[signal.argmax()]) > 1.5 * _WINDOW
        return find_imu_mounting(outline, windows.where(apart), retries - 1)
    if not 2 * fit.cost < _FORCE_MISFIT * (weights**2 * signal).sum():
        return None
    # The deviation follows from how much the windows disagree.
    scores = (fit.jac * fit.fun[:, None])[:-3].reshape(len(force), -1, 4).sum(axis=1)
    pulls = scores @ np.linalg.pinv(fit.jac.T @ fit.jac)[0]
    sigmas = np.array([0.0, 0.0, np.sqrt(_OVERLAP * pulls @ pulls)])
    found = Rotation.from_euler("zy", [-fit.x[0], -_USUAL_ANGLE_OF_ATTACK]) * levelling
    simplest = _simplest(found, _IMU_TOLERANCE, sigmas)
    return None if simplest is None else (simplest, fit.x[1:] * _GYRO_BIAS)


def find_magnetometer_mounting(outline: Outline, windows: Windows) -> Matrix | None:
    """What takes its axes to the body's, or None. The IMU must already be in body axes.

    With the attitude C, the reading m and any hard iron b, C (R m − b) stays constant. A mirror
    image −R meets that too, and the GNSS course tells which of the two points north.
    """
    field = windows.sample(list(map(outline.of, columns.MAGNETOMETER)))
    known = np.isfinite(field).all(axis=(1, 2))
    if known.sum() < _LEAST_WINDOWS or not (spread := field[known].std(axis=(0, 1)).max()) > 0:
        return None
    field, windows = field[known] / spread, windows.where(known)
    extended = np.concatenate([field, -np.ones_like(field[..., :1])], axis=-1)
    slopes = np.einsum("wpij,wpk->wpijk", windows.integrate(), extended)
    # A line takes up the gyros' drift.
    slopes = _detrend(slopes, degree=1).reshape(-1, 3, 4)
    # With the hard iron's columns first, the last rows hold the misfit at its best value.
    stacked = np.c_[slopes[..., 3], slopes[..., :3].reshape(-1, 9)]
    root = np.asarray(np.linalg.qr(stacked, mode="r"))

    def misfit(turn: np.ndarray, start: Matrix) -> np.ndarray:
        return root[3:, 3:] @ (Rotation.from_rotvec(turn).as_matrix() @ start).ravel()

    # Half a turn about the vertical fits level turns nearly as well, so one start is not enough.
    start = _best_of(Rotation.create_group("T"), root[3:, 3:])
    fit = least_squares(misfit, np.zeros(3), args=(start,))
    if not 2 * fit.cost < _FIELD_MISFIT * (_detrend(field, degree=1) ** 2).sum():
        return None
    found = Rotation.from_rotvec(fit.x) * Rotation.from_matrix(start)
    hard_iron = np.linalg.lstsq(root[:3, :3], -root[:3, 3:] @ found.as_matrix().ravel())[0]
    northward = _northward(outline, windows, field @ found.as_matrix().T - hard_iron)
    if not abs(northward) > 0.5:
        return None
    samples = len(field) * _WINDOW / _OVERLAP / _MISFIT_TIME
    least_information = max(np.linalg.eigvalsh(fit.jac.T @ fit.jac).min(), 1e-30)
    sigmas = np.full(3, np.sqrt(2 * fit.cost / samples / least_information))
    simplest = _simplest(found, _MAGNETOMETER_TOLERANCE, sigmas)
    return None if simplest is None else np.sign(northward) * simplest.as_matrix()


def airspeed_of(outline: Outline) -> Series:
    """The airspeed, or without a pitot the usual speed over the ground."""
    for name in columns.AIRSPEEDS:
        if np.isfinite(airspeed := outline.of(name)).any():
            return outline.mean(airspeed, 1.0)
    ground = np.hypot(*outline.velocity)
    if np.isnan(ground).all():
        return ground
    return outline.mean(outline.filled(ground), 120.0)


def _best_of(starts: Rotation, weights: Float[np.ndarray, "rows 9"]) -> Matrix:
    """The rotation R with the least |`weights` vec R| that Gauss-Newton passes from any start."""
    generators, passed = np.cross(np.eye(3), np.eye(3)[:, None]), [starts.as_matrix()]
    for _ in range(15):
        slopes = weights @ (generators @ passed[-1][:, None]).reshape(-1, 3, 9).mT
        steps = np.linalg.pinv(slopes) @ weights @ passed[-1].reshape(-1, 9, 1)
        passed.append(Rotation.from_rotvec(-0.7 * steps[..., 0]).as_matrix() @ passed[-1])
    every = np.concatenate(passed)
    return every[np.linalg.norm(every.reshape(-1, 9) @ weights.T, axis=1).argmin()]


def _northward(outline: Outline, windows: Windows, field_b: Vectors) -> float:
    """1 if the field, turned by the GNSS course, points north in level flight, and -1 if south."""
    north, east = (axis[windows.points] for axis in outline.velocity)
    level = np.abs(outline.mean(outline.of(columns.GYRO[2]), 4.0)[windows.points])
    level = level <= np.nanmedian(level)
    bearing = np.angle((field_b[..., 0] + 1j * field_b[..., 1]) * (north + 1j * east))
    bearing = bearing[level & np.isfinite(bearing)]
    return float(np.cos(bearing).mean()) if len(bearing) else math.nan


def _detrend(values: np.ndarray, degree: int) -> np.ndarray:
    """Less a polynomial in time, which is the second axis."""
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, values.shape[1]), degree + 1))
    flat = values.reshape(*values.shape[:2], -1)
    return (flat - basis @ (basis.T @ flat)).reshape(values.shape)


def _simplest(found: Rotation, tolerance: np.ndarray, sigmas: np.ndarray) -> Rotation | None:
    """No rotation if that may be right, or else a usual one if it fits, or else what was found."""
    apart = np.abs((found * _USUAL.inv()).as_rotvec())
    if (apart[0] < np.maximum(tolerance, _SIGMAS * sigmas)).all():
        return _USUAL[0]
    if (sigmas > tolerance).any():
        return None
    fitting = (apart < np.maximum(0.75 * tolerance, 2 * sigmas)).all(axis=1)
    if fitting.any():
        return _USUAL[int(fitting.argmax())]
    angles = found.as_euler("ZYX")
    angles[np.abs(angles) < tolerance[::-1] / 2] = 0.0
    return Rotation.from_euler("ZYX", np.round(np.degrees(angles)), degrees=True)
