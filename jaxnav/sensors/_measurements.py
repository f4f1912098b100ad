"""What a navigator is given in one step."""

from typing import NamedTuple

import equinox as eqx
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import Scalar
from jaxnav.motion._state import ImuSample, NavigationState

FRAME_RATE = 10
"""The number of frames in a second. Aiding and slow quantities are renewed once a frame."""
SAMPLE_RATE = 100
"""The least rate at which the IMU and the controls are integrated."""
STEPS_IN_A_FRAME = SAMPLE_RATE // FRAME_RATE
"""The number of integration steps in a simulated frame. A log with a faster IMU has more."""
OLDEST_FIX = 120.0
"""The seconds by which a position fix may be late."""


class Reading(NamedTuple):
    """The newest sample of a slow sensor within a frame. An invalid value must still be finite."""

    value: Float[Array, "components *members"]
    """The sample, in SI units."""
    valid: Bool[Array, "components *#members"]
    """Whether each component got a new sample in this frame."""
    age: Float[Array, ""]
    """Seconds from the sample to the end of the frame."""


class Ballot(NamedTuple):
    """What the sensors of one input read in a simulated frame, before the vote among them."""

    readings: Float[Array, "samples sensors"]
    out: Bool[Array, " sensors"]
    """Which of them are voted out at the end of the frame."""


class Measurements(eqx.Module):
    """What the sensors gave in one frame of about 0.1 s, in SI units.

    A sensor that the aircraft lacks is None. A whole flight is one `Measurements` whose leaves have
    a further leading axis of frames.

    The fast channels have a leading time axis: samples `dt` apart, from the frame's start to its
    end, so that each frame's first sample repeats the last of the one before.
    """

    dt: Float[Array, ""]
    """The seconds between two samples of the fast channels."""
    imu: ImuSample
    """Zero in a log without an IMU."""
    gnss: Reading
    """Latitude, longitude, height, and velocity north, east and down."""
    controls: Float[Array, "samples controls *members"] | None = None
    """The surfaces in radians, and then each throttle."""
    imu_fresh: Bool[Array, ""] | None = None
    controls_fresh: Bool[Array, ""] | None = None
    """These two are False in a gap of their channel, and None where gaps cannot occur."""
    gnss_rounding: Float[Array, "2 *members"] | None = None
    """The steps in metres, north and east, to which the fixes are rounded."""
    pressure_altitude: Reading | None = None
    magnetic_field_b: Reading | None = None
    magnetic_heading: Reading | None = None
    true_airspeed: Reading | None = None
    indicated_airspeed: Reading | None = None
    air_temperature: Reading | None = None
    outside_wind: Reading | None = None
    """The slow wind, north and east, from a forecast or the like. It is valid in every frame that
    it covers, and the onboard estimate is of what it misses."""
    wind_n: Float[Array, "samples 3 *members"] | None = None
    """The exact wind. It takes the place of the onboard estimate."""
    wind_rate_b: Float[Array, "samples 3 *members"] | None = None
    reference: NavigationState | None = None
    """At the frame's end, from a tactical-grade INS/GNSS that is never denied (2.3.3.1)."""
    gnss_scatter: Float[Array, ""] | None = None
    """The deviation in metres of the recent fixes from a smooth path, as measured in a log."""
    position_fix: Reading | None = None
    """A position from a landmark, a camera or a radio: latitude and longitude in radians, its
    deviation on each axis in metres, and the seconds by which it was older than its sample."""
    outside_wind_sigma: Float[Array, "*members"] | None = None
    """The deviation in m/s of what `outside_wind` misses on each axis, if its source gives one."""
    ballots: dict[str, Ballot] | None = None
    """By the name of each simulated input that has redundant sensors or a fault in one. The other
    fields hold the outcome of the vote."""

    @property
    def duration(self) -> Scalar:
        """The length of one frame, in seconds."""
        return self.dt * (len(self.imu.rate_b) - 1)
