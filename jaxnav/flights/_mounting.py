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
from jaxtyping import Float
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
_MOST_WINDOWS, _LEAST_WINDOWS = 300, 4
# The m/s by which gusts alone change the velocity, and the seconds for which a misfit lasts.
_GUSTS, _MISFIT_TIME = 1.5, 1.0
# A mounting must explain this share of what the sensors felt.
_LEAST_EXPLAINED = 0.45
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

    points: np.ndarray
    """Their indices in the outline."""
    attitude: Float[np.ndarray, "windows points 3 3"]
    """It takes the IMU's axes to the window's."""

    def sample(self, series: list[Series]) -> Vectors:
        return np.stack([each[self.points] for each in series], axis=-1)

    def where(self, kept: np.ndarray) -> "Windows":
        return Windows(self.points[kept], self.attitude[kept])


def integrate_gyros(outline: Outline, flying: Mask) -> Windows | None:
    size = outline.points(_WINDOW)
    rates = np.transpose([outline.of(name) for name in columns.GYRO])
    usable = flying & np.isfinite(rates).all(axis=1)
    points = np.arange(0, len(usable) - size, max(size // _OVERLAP, 1))[:, None] + np.arange(size)
    points = points[usable[points].all(axis=1)]
    if len(points) < _LEAST_WINDOWS or size < 20 or not np.abs(rates[points]).max() < 40:
        return None
    # Only manoeuvres tell, so a long flight gives its liveliest windows.
    points = points[np.sort(np.argsort(rates[points].var(axis=1).sum(axis=1))[-_MOST_WINDOWS:])]
    turns = (rates[points[:, :-1]] + rates[points[:, 1:]]) / 2 * outline.step
    steps = Rotation.from_rotvec(turns.reshape(-1, 3)).as_matrix().reshape(*turns.shape, 3)
    start = np.broadcast_to(np.eye(3), (len(points), 3, 3))
    attitudes = itertools.accumulate(steps.swapaxes(0, 1), np.matmul, initial=start)
    return Windows(points, np.stack(list(attitudes), axis=1))


def find_imu_mounting(outline: Outline, windows: Windows) -> Rotation | None:
    """The IMU's attitude in the body, or None if the flight does not show it.

    With the airspeed V along the unit vector u, the attitude C and the specific force f, the sum
    C V u − ∫ C f dt changes only by gravity and by the gyros' drift, which a parabola takes up.
    """
    force, speed = (
        windows.sample(list(map(outline.of, columns.ACCELEROMETER))),
        airspeed_of(outline),
    )
    known = np.isfinite(force.sum(axis=(1, 2)) + speed[windows.points].sum(axis=1))
    if known.sum() < _LEAST_WINDOWS:
        return None
    force, windows = force[known], windows.where(known)
    pushed = np.einsum("wpij,wpj->wpi", windows.attitude, force) * outline.step
    gained = _detrend(pushed.cumsum(axis=1) - pushed / 2, degree=2)
    slopes = _detrend(windows.attitude * speed[windows.points][..., None, None], degree=2)
    # In coordinated flight the mean specific force points up, and the velocity is level.
    up = np.median(force, axis=(0, 1))
    if not np.linalg.norm(up) > 0:
        return None
    levelling, _ = Rotation.align_vectors([0, 0, -1], up)
    slopes = slopes @ levelling.as_matrix()[:2].T
    # Gusts turn the aircraft without changing its path, so windows with no more count little.
    signal = (gained**2).sum(axis=(1, 2))
    weights = signal / (signal + _GUSTS**2 * gained.shape[1])
    normal = np.einsum("w,wpij,wpik->wjk", weights, slopes, slopes)
    moment = np.einsum("w,wpij,wpi->wj", weights, slopes, gained)
    angles = np.radians(np.arange(0, 360, 0.5))
    forward = np.c_[np.cos(angles), np.sin(angles)]
    gains = 2 * moment @ forward.T - np.einsum("aj,wjk,ak->wa", forward, normal, forward)
    best = gains.sum(axis=0).argmax()
    if not gains[:, best].sum() > _LEAST_EXPLAINED * (weights @ signal):
        return None
    across = np.array([-forward[best, 1], forward[best, 0]])
    scores = (moment - normal @ forward[best]) @ across
    sigma = np.sqrt(_OVERLAP * scores @ scores) / (across @ normal.sum(axis=0) @ across)
    turning = Rotation.from_euler("zy", [-angles[best], -_USUAL_ANGLE_OF_ATTACK])
    return _simplest(turning * levelling, _IMU_TOLERANCE, np.array([0.0, 0.0, sigma]))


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
    slopes = np.einsum("wpij,wpk->wpijk", windows.attitude, extended)
    # A line takes up the gyros' drift.
    slopes = _detrend(slopes, degree=1).reshape(-1, 3, 4)
    # With the hard iron's columns first, the last rows hold the misfit at its best value.
    root = np.linalg.qr(np.c_[slopes[..., 3], slopes[..., :3].reshape(-1, 9)], mode="r")

    def misfit(turn: np.ndarray, start: Rotation) -> np.ndarray:
        return root[3:, 3:] @ (Rotation.from_rotvec(turn) * start).as_matrix().ravel()

    start = _USUAL[
        int(np.linalg.norm(_USUAL.as_matrix().reshape(-1, 9) @ root[3:, 3:].T, axis=1).argmin())
    ]
    fit = least_squares(misfit, np.zeros(3), args=(start,))
    if not 2 * fit.cost < (1 - _LEAST_EXPLAINED) ** 2 * (_detrend(field, degree=1) ** 2).sum():
        return None
    found = Rotation.from_rotvec(fit.x) * start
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
    trend = np.einsum("pd,wd...->wp...", basis, np.einsum("pd,wp...->wd...", basis, values))
    return values - trend


def _simplest(found: Rotation, tolerance: np.ndarray, sigmas: np.ndarray) -> Rotation | None:
    """No rotation if that may be right, or else a usual one if it fits, or else what was found."""
    apart = np.abs((found * _USUAL.inv()).as_rotvec())
    if (apart[0] < np.maximum(tolerance, _SIGMAS * sigmas)).all():
        return _USUAL[0]
    if (sigmas > tolerance).any():
        return None
    fitting = (apart < np.maximum(tolerance / 2, 2 * sigmas)).all(axis=1)
    if fitting.any():
        return _USUAL[int(fitting.argmax())]
    angles = found.as_euler("ZYX")
    angles[np.abs(angles) < tolerance[::-1] / 2] = 0.0
    return Rotation.from_euler("ZYX", np.round(np.degrees(angles)), degrees=True)
