"""One flight on an even grid of frames, which is all that an estimator sees of it."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import equinox as eqx
from jaxtyping import Array, Bool, Float
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from jaxnav.earth import MagneticModel
    from jaxnav.motion import NavigationState
    from jaxnav.navigators import InitialGuess
    from jaxnav.sensors import Measurements, Sensors

USUAL_FRAME_RATE = 25.0

OUTPUTS = {
    **{f"specific force {axis}": "m/s²" for axis in "xyz"},
    **{f"{axis} rate": "rad/s" for axis in ("roll", "pitch", "yaw")},
    "airspeed": "m/s",
    "angle of attack": "rad",
    "sideslip": "rad",
}
"""The names and units of what a model must explain. The first six are the IMU's."""
IMU_OUTPUTS = 6
"""How many of `OUTPUTS`, counted from the first, the IMU measures."""
SENSORS = (
    *(f"{sensor}_{axis}" for sensor in ("accelerometer", "gyro") for axis in "xyz"),
    *("pitot", "alpha_vane", "beta_vane"),
)
"""What measures each of `OUTPUTS`, as named in parameters like `bias.gyro_x`."""


class FlightData(eqx.Module):
    """One flight in frames of equal length. It is a pytree, so flights can be stacked for `vmap`.

    Only `outputs` and `climb_rate` may hold NaN. Time may jump after a frame that is not usable.

    Attributes:
        dt: The length of a frame in seconds.
        time_s: The start of each frame, in seconds from the start of the log.
        usable: Whether the aircraft flew freely in that frame, with its IMU and controls logged.
        outputs: The mean of each frame's own samples of `OUTPUTS`, or NaN if it has none.
        controls: The logged controls, as means over the first and the second half of each frame.
            Surfaces are in radians, and come before the throttles.
        control_noise: The deviation of the white noise in a frame's mean of each control.
        density: The density of the air in kg/m³.
        gravity_b: Gravity in body axes at the start of each frame, in m/s². It gives the attitude.
        air_velocity_b: The velocity through the air at the start of each frame, in m/s. It may be
            rough, since filter error only starts from it.
        rate_b: The angular rate at the start of each frame, in rad/s.
        climb_rate: The climb over the ground in m/s, or NaN where it is not known.
        throttle_time: For each engine, the seconds at full throttle and sea level that burn as
            much fuel as it has burnt since the start of the log.
        bias_sigma: The deviation of the bias that each output may still have.
        scale_sigma: The deviation of each output's relative error of scale.
    """

    dt: Float[Array, ""]
    time_s: Float[Array, " frames"]
    usable: Bool[Array, " frames"]
    outputs: Float[Array, "frames 9"]
    controls: Float[Array, "frames 2 controls"]
    control_noise: Float[Array, " controls"]
    density: Float[Array, " frames"]
    gravity_b: Float[Array, "frames 3"]
    air_velocity_b: Float[Array, "frames 3"]
    rate_b: Float[Array, "frames 3"]
    climb_rate: Float[Array, " frames"]
    throttle_time: Float[Array, "frames engines"]
    bias_sigma: Float[Array, " 9"]
    scale_sigma: Float[Array, " 9"]

    @staticmethod
    def from_arrays(
        time_s: ArrayLike,
        specific_force: ArrayLike,
        rate: ArrayLike,
        controls: ArrayLike | Mapping[str, ArrayLike],
        *,
        airspeed: ArrayLike,
        alpha: ArrayLike | None = None,
        beta: ArrayLike | None = None,
        attitude: ArrayLike | None = None,
        height: ArrayLike | None = None,
        density: ArrayLike | None = None,
        usable: ArrayLike | None = None,
        frame_rate: float = USUAL_FRAME_RATE,
        imu: str | Path = "consumer",
    ) -> "FlightData":
        """Check the samples of one flight, and cut them into frames.

        Each array has a row for each time, with NaN where a slower sensor has no sample. A number
        stands for a constant. The body axes are forward, right and down.

        Args:
            time_s: Increasing times in seconds. Those of the result count from the first.
            specific_force: What the accelerometers read in m/s², of shape [times, 3].
            rate: What the gyros read in rad/s, of shape [times, 3].
            controls: Aileron, elevator, rudder and flap in radians, and then each throttle from 0
                to 1, of shape [times, 4 + engines]. Or a dict by those names, in which an absent
                surface is zero and "throttle" may have a column for each engine.
            airspeed: The true airspeed in m/s.
            alpha: The measured angle of attack at the IMU, in radians.
            beta: The measured sideslip at the IMU, in radians.
            attitude: Roll, pitch and perhaps heading in radians, of shape [times, 2 or 3]. It is
                taken as it is, and so is the IMU. Without it, the attitude and the IMU's biases
                are reconstructed from the air data.
            height: The pressure altitude in m.
            density: In kg/m³. By default that of a standard day at `height`, or else at sea level.
            usable: Whether the aircraft flew freely at each time. By default it always did.
            frame_rate: The wish in Hz. The real one is the nearest that the samples allow.
            imu: A grade of IMU, or an IMU file.

        Returns:
            The flight, as NumPy's arrays in float64.
        """
        from sysid.data._arrays import frame_arrays

        given = {"specific_force": specific_force, "rate": rate, "airspeed": airspeed}
        given |= {"alpha": alpha, "beta": beta, "attitude": attitude}  # type: ignore[dict-item]
        given |= {"height": height, "density": density}  # type: ignore[dict-item]
        return frame_arrays(time_s, controls, given, usable, frame_rate, imu)

    @staticmethod
    def from_measurements(
        measurements: "Measurements",
        sensors: "Sensors",
        *,
        guess: "InitialGuess | None" = None,
        magnetic: "MagneticModel | None" = None,
        navigation: "NavigationState | None" = None,
        frame_rate: float = USUAL_FRAME_RATE,
    ) -> "FlightData":
        """Cut one simulated flight into frames. It is pure, so `jax.vmap` makes a stack of them.

        Give `guess` and `magnetic`, or else `navigation`. Use `jit` and `vmap` on it inside
        `with jax.enable_x64(True):`.

        Args:
            measurements: Those of `jaxnav.simulate_measurements`. For a log, use `read_logs`.
            sensors: The sensor errors to expect, such as a navigator's `sensors`.
            guess: Where the INS filter starts. It runs forwards twice, the second time with the
                biases that it has learnt. It gives the attitude, the velocity and the biases.
            magnetic: The Earth's magnetic field, for that filter.
            navigation: The path at the start and at the end of each of the measurements' frames,
                such as `truth.navigation` with `record_interval_s=0.1`. The IMU keeps its biases.
            frame_rate: The static wish in Hz. The real one is the nearest that the IMU allows.

        Returns:
            The flight in float64. It has no vanes.
        """
        from sysid.data._measurements import frame_measurements

        return frame_measurements(measurements, sensors, guess, magnetic, navigation, frame_rate)
