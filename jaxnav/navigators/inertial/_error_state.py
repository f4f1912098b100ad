"""What the error-state INS filter estimates, and how that and its errors move in a frame."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.tree_util import Partial
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Scalar, Vector, dot, scan_intervals, stack
from jaxnav.earth._rotations import between, compose, normalize_quaternion, rotate
from jaxnav.earth._wgs84 import STANDARD_GRAVITY, LocalEarth
from jaxnav.estimation._kalman import Covariance
from jaxnav.estimation._layout import ErrorLayout, Errors, diagonal, resize, variances
from jaxnav.motion._state import ImuSample, NavigationState
from jaxnav.motion._strapdown import integrate_imu, strapdown_step
from jaxnav.navigators import _bounds as bounds
from jaxnav.navigators._interface import InitialGuess
from jaxnav.navigators.inertial._installation import Calibration
from jaxnav.sensors._descriptions import Sensors, TriadErrors
from jaxnav.sensors._measurements import Measurements

INS_LAYOUT = ErrorLayout(
    position=3, velocity=3, attitude=3, accelerometer_bias=3, gyro_bias=3, barometer_bias=1
)
"""Position, velocity and attitude errors are in NED; position is in metres."""
INSTALLATION_LAYOUT = INS_LAYOUT.extended(hard_iron=3, soft_iron=9, gnss_lag=1)
"""With the errors of a real installation."""
FLICKER_WALK_TIME = 100.0
"""The seconds in which the random walk that stands in for a flicker noise reaches its RMS.

The INS filter slows the walk of an IMU's bias to a halt there, unless it has an installation.
"""
GAP_TURN = 0.15
"""The radians by which manoeuvres can turn the aircraft in a second that the IMU misses."""

# Scale factors and misalignments are not states. They act as noise for the length of a manoeuvre.
_MANOEUVRE_TIME = 10.0
# The part of a flicker that lasts only seconds acts as white noise: its variance times so many.
_FAST_FLICKER_TIME = 2.0
# Pressure altitude differs from height by the day's pressure.
_BAROMETER_OFFSET = 500.0
_LARGEST_SAG = 0.1
# Electrical loads and temperature move the hard iron, in T/√s.
_HARD_IRON_WALK = 1e-8
# Floors that keep the filter alive with ideal sensors.
_LEAST_ACCELEROMETER_NOISE = 1e-4
_LEAST_GYRO_NOISE = 1e-6
_BOUNDS = {
    "accelerometer_bias": bounds.ACCELEROMETER_BIAS,
    "gyro_bias": bounds.GYRO_BIAS,
    # The day's pressure and the height of the airfield can make this anything.
    "barometer_bias": bounds.Bound.within(jnp.inf),
    "hard_iron": bounds.HARD_IRON,
    "soft_iron": bounds.SOFT_IRON,
    "gnss_lag": bounds.GNSS_LAG,
}


class InsEstimate(NamedTuple):
    """What the INS filter estimates. A bias is what a sensor reads above the truth.

    Attributes:
        navigation: The position, velocity and attitude.
        biases: Those of the three accelerometers in m/s², the three gyros in rad/s and the
            barometer in m, with the shape [7]. An installation adds the 13 of `calibration`.
    """

    navigation: NavigationState
    biases: Float[Array, "biases *members"]

    @staticmethod
    def _unbiased(navigation: NavigationState, layout: ErrorLayout = INS_LAYOUT) -> "InsEstimate":
        count = layout.size - layout.place("accelerometer_bias").start
        return InsEstimate(navigation, jnp.zeros((count, *navigation.height.shape)))

    @property
    def calibration(self) -> Calibration | None:
        """An installation's `hard_iron` in T, `soft_iron` and `gnss_lag` in s, or None."""
        return Calibration.of(self.biases[7:]) if len(self.biases) > 7 else None

    @property
    def barometer_bias(self) -> Scalar:
        """The metres by which the barometer's height exceeds the true one."""
        return self.biases[6]

    def remove_biases(self, imu: ImuSample) -> ImuSample:
        """Subtract the estimated biases from IMU samples, which may have a leading time axis."""
        return ImuSample(imu.specific_force_b - self.biases[:3], imu.rate_b - self.biases[3:6])

    def _clip_biases(self) -> "InsEstimate":
        """Keep the biases and the calibration of a real installation plausible."""
        biases = INSTALLATION_LAYOUT.split(
            jnp.concatenate([self.navigation.packed[:9], self.biases])
        )
        kept = [bound.clip(biases[name]) for name, bound in _BOUNDS.items()]
        return self._replace(biases=jnp.concatenate(kept))

    def correct(self, errors: Errors, earth: LocalEarth) -> "InsEstimate":
        """Add errors, true minus computed, to the estimate.

        Args:
            errors: The parts of an error state, as `InsFilter.layout` splits it.
            earth: The Earth nearby, whose radii turn metres into latitude and longitude.
        """
        navigation = self.navigation
        turn = stack(1.0, *(errors["attitude"] / 2))
        biases = [errors[f"{name}_bias"] for name in ("accelerometer", "gyro", "barometer")]
        if self.calibration is not None:
            biases += [errors[name] for name in Calibration._fields]
        return InsEstimate(
            NavigationState.of(
                navigation.position + earth.position_rate(errors["position"]),
                navigation.velocity_n + errors["velocity"],
                normalize_quaternion(compose(turn, navigation.q_nb)),
            ),
            self.biases + jnp.concatenate(biases),
        )


def layout_for(sensors: Sensors) -> ErrorLayout:
    return INS_LAYOUT if sensors.installation is None else INSTALLATION_LAYOUT


def initial_covariance(guess: InitialGuess, sensors: Sensors) -> Covariance:
    accelerometer, gyro = sensors.accelerometer, sensors.gyro
    installed = {} if sensors.installation is None else sensors.installation._asdict()
    sigmas = layout_for(sensors).join(
        guess.navigation.height.shape,
        position=list(guess.position_sigma),
        velocity=list(guess.velocity_sigma),
        attitude=list(guess.attitude_sigma),
        accelerometer_bias=[
            jnp.hypot(accelerometer.turn_on_bias, b) for b in _in_run_bias(accelerometer)
        ],
        gyro_bias=jnp.hypot(gyro.turn_on_bias, gyro.bias),
        barometer_bias=_BAROMETER_OFFSET,
        **{name: installed[name] for name in Calibration._fields if installed},
    )
    return diagonal(sigmas**2)


def mean_sample(measurements: Measurements) -> ImuSample:
    """Return the IMU's mean over a frame."""
    return ImuSample(*map(_trapezoidal_mean, measurements.imu))


@jax.jit  # a step takes it several times, and so traces it only once
def _trapezoidal_mean(samples: Float[Array, "samples 3 *members"]) -> Vector:
    return sum(samples[1:-1], (samples[0] + samples[-1]) / 2) / (len(samples) - 1)


def last_sample(measurements: Measurements) -> ImuSample:
    """Return the IMU's sample at the end of a frame."""
    return ImuSample(*(samples[-1] for samples in measurements.imu))


def turn_in_frame(inertial: InsEstimate, measurements: Measurements) -> Scalar:
    """Return the angle about the vertical that the gyros measure in a frame."""
    rate_b = inertial.remove_biases(mean_sample(measurements)).rate_b
    return rotate(inertial.navigation.q_nb, rate_b)[2] * measurements.duration


def integrate(change: Partial, start: InsEstimate, measurements: Measurements) -> InsEstimate:
    """Run an inertial step through a frame's samples, with the biases taken off."""
    imu = start.remove_biases(measurements.imu)
    return start._replace(navigation=integrate_imu(change, start.navigation, imu, measurements.dt))


def integrate_with_mean(
    earth: LocalEarth, start: InsEstimate, measurements: Measurements
) -> tuple[InsEstimate, NavigationState]:
    """Run strapdown steps through a frame, and also return the mean of their states."""
    imu, first = start.remove_biases(measurements.imu), start.navigation

    def step(at: tuple[NavigationState, Array], *interval: ImuSample) -> tuple[tuple, None]:
        state = strapdown_step(at[0], earth, interval[0], interval[1], measurements.dt)
        return (state, at[1] + state.packed), None

    (end, total), _ = scan_intervals(step, (first, first.packed / 2), imu)
    mean = NavigationState((total - end.packed / 2) / (len(imu.rate_b) - 1))
    return start._replace(navigation=end), mean.replace(q_nb=normalize_quaternion(mean.q_nb))


def error_dynamics(
    covariance: Covariance,
    start: InsEstimate,
    earth: LocalEarth,
    imu: ImuSample,
    duration: Scalar,
    sensors: Sensors,
) -> tuple[Float[Array, "9 16 *members"], Float[Array, "states *members"]]:
    """Return the upper left of Φ − I, and the variances that the errors gain in `duration`.

    Φ is the derivative of one strapdown step with the mean IMU sample.
    """
    start = start._replace(biases=start.biases[:7])

    def advanced(inertial: InsEstimate) -> NavigationState:
        sample = inertial.remove_biases(imu)
        return strapdown_step(inertial.navigation, earth, sample, sample, duration)

    nominal = advanced(start)

    def error_growth(errors: Errors) -> Float[Array, "9 *members"]:
        true = advanced(start.correct(errors, earth))
        return jnp.concatenate(
            [
                earth.offset_n(true.position, nominal.position),
                true.velocity_n - nominal.velocity_n - errors["velocity"],
                2 * between(true.q_nb, nominal.q_nb)[1:] - errors["attitude"],
            ]
        )

    driving = ("velocity", "attitude", "accelerometer_bias", "gyro_bias")
    _, change = INS_LAYOUT.linearise(error_growth, start.barometer_bias.shape, driving)
    noise = _noise_density(start, start.remove_biases(imu), sensors, covariance) * duration
    return change, resize(noise, len(covariance))


def clear_covariance(covariance: Covariance, **replaced: Flag | list[Flag]) -> Covariance:
    """Clear what is known of the states that were replaced from outside the filter."""
    kept = 1 - resize(INSTALLATION_LAYOUT.join(covariance.shape[2:], **replaced), len(covariance))
    return covariance * kept[:, None] * kept[None]


def inflate_covariance(
    covariance: Covariance, weight: Flag | Scalar, **sigmas: Real | list[Real]
) -> Covariance:
    """Add the variances of these independent deviations, times each member's flag or weight."""
    added = resize(INSTALLATION_LAYOUT.join(covariance.shape[2:], **sigmas), len(covariance)) ** 2
    return covariance + diagonal(added * weight)


def discount_early_gyro_bias(covariance: Covariance, share: Scalar) -> Covariance:
    """Weigh what is learnt of the gyro biases by the squared time since the start.

    A coarse alignment is not linear, and leaves biases that are wrong but look certain. `share` is
    the part of the time so far that has just passed.
    """
    variance = INS_LAYOUT.split(variances(covariance))["gyro_bias"]
    return inflate_covariance(covariance, 2 * share, gyro_bias=list(jnp.sqrt(variance)))


def imu_densities(imu: ImuSample, sensors: Sensors) -> tuple[Scalar, Scalar]:
    """Return the density of what counts as white noise on each accelerometer and each gyro."""

    def white(triad: TriadErrors, signal: Vector, floor: float) -> Scalar:
        geometry = triad.scale_factor**2 + 2 * triad.misalignment**2
        return triad.noise**2 + floor**2 + geometry * dot(signal, signal) * _MANOEUVRE_TIME

    force = imu.specific_force_b
    manoeuvre = stack(force[0], force[1], force[2] + STANDARD_GRAVITY)
    return (
        white(sensors.accelerometer, manoeuvre, _LEAST_ACCELEROMETER_NOISE),
        white(sensors.gyro, imu.rate_b, _LEAST_GYRO_NOISE),
    )


def _in_run_bias(accelerometer: TriadErrors) -> list[Scalar]:
    """Return each axis' bias. In level flight, gravity turns the other errors into biases too."""
    shares = (accelerometer.misalignment, accelerometer.misalignment, accelerometer.scale_factor)
    return [jnp.hypot(accelerometer.bias, STANDARD_GRAVITY * share) for share in shares]


def _noise_density(
    inertial: InsEstimate, imu: ImuSample, sensors: Sensors, covariance: Covariance
) -> Float[Array, "states *members"]:
    shaking, turning = imu_densities(imu, sensors)
    climb = sensors.barometer_scale * inertial.navigation.velocity_n[2]
    # A tilt takes g φ²/2 off the vertical force. Left out, it lets the barometer appear to observe
    # the tilt in a long coast, and spoils the biases.
    variance = INS_LAYOUT.split(variances(covariance))
    north, east, _ = variance["attitude"]
    sag = jnp.minimum(STANDARD_GRAVITY * (north + east), _LARGEST_SAG)
    installed = {} if sensors.installation is None else {"hard_iron": _HARD_IRON_WALK**2}
    # Flicker is bounded, but temperature goes on moving the biases of a real installation.
    bounded, in_run = sensors.installation is None, _in_run_bias(sensors.accelerometer)
    fast = bounded * _FAST_FLICKER_TIME

    def walk(name: str, flickers: Sequence[Real]) -> list[Real]:
        pairs = zip(flickers, variance[name], strict=True)
        return [jnp.maximum(rms**2 - bounded * now, 0.0) / FLICKER_WALK_TIME for rms, now in pairs]

    level = shaking + fast * in_run[0] ** 2
    # The scale factor, which is the rest of the vertical bias, has no fast part.
    vertical = shaking + fast * sensors.accelerometer.bias**2 + sag**2 * FLICKER_WALK_TIME
    return layout_for(sensors).join(
        climb.shape,
        velocity=[level, level, vertical],
        attitude=turning + fast * sensors.gyro.bias**2,
        accelerometer_bias=walk("accelerometer_bias", in_run),
        gyro_bias=walk("gyro_bias", [sensors.gyro.bias] * 3),
        barometer_bias=sensors.barometer.flicker**2 / FLICKER_WALK_TIME
        + climb**2 * _MANOEUVRE_TIME,
        **installed,
    )
