"""One flight on an even grid of frames, which is all that an estimator sees of it."""

import equinox as eqx
from jaxtyping import Array, Bool, Float

OUTPUTS = {
    **{f"specific force {axis}": "m/s²" for axis in "xyz"},
    **{f"{axis} rate": "rad/s" for axis in ("roll", "pitch", "yaw")},
    "airspeed": "m/s",
    "angle of attack": "rad",
    "sideslip": "rad",
}
"""The names and units of what a model must explain. The first six are the IMU's."""
IMU_OUTPUTS = 6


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
