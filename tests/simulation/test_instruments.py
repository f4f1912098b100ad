import allantools
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnav.earth import from_euler, local_earth
from jaxnav.earth._rotations import between, to_rotation_vector
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.motion import ImuSample, NavigationState
from jaxnav.simulation import load_scenario
from jaxnav.simulation._instruments import Instruments, Signals
from jaxnav.simulation._random import RandomStreams

DEGREE_PER_HOUR, MICRO_G = np.radians(1) / 3600, 9.80665e-6
# Table 4 and the consumer grade: gyro bias and noise, accelerometer bias and noise.
GRADES = {
    "low": (10, 0.3, 100, 29),
    "medium": (1, 0.3, 100, 29),
    "high": (0.1, 0.1, 10, 50),
    "consumer": (31, 0.3, 150, 67),
}


def run(grade, members, seconds, signal=0.0):
    sensors = load_scenario("thesis", {"sensors": {"imu": grade}}).file.sensors.build()
    instruments = Instruments(sensors, 10, controls=5, has_pitot=True)
    return jax.device_get(measure(instruments, np.arange(members), np.arange(seconds), signal))


@jax.jit
def measure(instruments, members, seconds, signal):
    """One frame a second, of 100 samples, with `signal` along the IMU's x axis."""
    streams, zero = RandomStreams.of(3, members), jnp.zeros(len(members))
    along_x = jnp.zeros((101, 3, len(members))).at[:, 0].set(signal)
    state = NavigationState(zero + jnp.zeros((10, 1)))
    controls = jnp.zeros((101, 5, len(members)))
    true = Signals(ImuSample(along_x, along_x), controls, state, zero, zero, zero, state.position)

    def step(state, second):
        state = instruments.advance_flicker(state, streams, second)
        earth = local_earth(true.navigation.position)
        state, seen = instruments.measure(state, streams, 10 * second + 9, true, earth)
        slow = (seen.pressure_altitude, seen.true_airspeed, seen.magnetic_field_b, seen.gnss)
        imu = jnp.stack([triad[1:] for triad in seen.imu], axis=1)
        return state, (
            imu.mean(axis=0),
            imu[:, :, 0, 0],
            [reading.value for reading in slow],
            seen.controls[-1],
        )

    return jax.lax.scan(step, instruments.init(streams), seconds)[1]


@pytest.mark.parametrize("grade", GRADES)
def test_allan_deviation_is_that_of_white_plus_flicker_noise(grade):
    by_second, by_sample, _, _ = run(grade, members=12, seconds=6000)
    gyro_bias, gyro_noise, bias, noise = GRADES[grade]
    triads = [
        np.array([bias, noise]) * MICRO_G,
        np.array([gyro_bias, 60 * gyro_noise]) * DEGREE_PER_HOUR,
    ]
    for index, (rms, density) in enumerate(triads):
        short = allantools.oadev(by_sample[..., index].ravel(), 100.0, "freq", [0.01, 0.1])[1]
        np.testing.assert_allclose(short, density / np.sqrt([0.01, 0.1]), rtol=0.03)
        taus, channels = np.array([10.0, 100, 500]), by_second[:, index].reshape(6000, -1).T
        variances = [allantools.oadev(x, 1.0, "freq", taus)[1] ** 2 for x in channels]
        # Flicker noise of this RMS over four decades has a flat Allan variance of 2 ln 2 h.
        expected = np.sqrt(density**2 / taus + 2 * np.log(2) * rms**2 / np.log(1e4))
        np.testing.assert_allclose(np.sqrt(np.mean(variances, axis=0)), expected, rtol=0.1)


def test_every_error_has_its_stated_rms():
    def rms(errors):
        return np.sqrt((errors**2).mean(axis=(0, -1)))

    still, _, (barometer, airspeed, field, gnss), controls = run("low", members=3000, seconds=2)
    geometry = rms(run("low", 3000, 2, signal=1.0)[0] - still - np.array([[1], [0], [0]]))
    np.testing.assert_allclose(geometry, [[1e-3, 5e-4, 5e-4], [1.5e-3, 1e-3, 1e-3]], rtol=0.05)
    found = [rms(barometer)[0], rms(airspeed)[0], rms(field)[1] * 1e9, *rms(controls)[3:]]
    found += [rms(gnss)[0] * 6.335e6, *rms(gnss)[2:4]]
    stated = [(0.5, 1.5), (0.3, 0.5), (200, 100), np.radians((0.05, 0.01)), (0.002, 0.001)]
    stated += [(1, 1.5), (2, 3), (0.05, 0.02)]
    np.testing.assert_allclose(found, np.hypot(*np.transpose(stated)), rtol=0.05)
    turn_on = rms(run("consumer", 3000, 2)[0])[:, 0]
    np.testing.assert_allclose(turn_on, [8000 * MICRO_G, 720 * DEGREE_PER_HOUR], rtol=0.05)


def test_the_reference_has_white_errors():
    sensors, streams = load_scenario().file.sensors.build(), RandomStreams.of(3, np.arange(4000))
    zero = jnp.zeros(4000)
    motion = jnp.array([0.8, 0.2, 1000, 50, 40, -1])
    state = NavigationState.of(motion[:, None] + zero[None], from_euler(zero + 1, 0.3, 2.0))
    still = jnp.zeros((11, 3, 4000))
    true = Signals(ImuSample(still, still), jnp.zeros((11, 5, 4000)), state, *[zero] * 3, still[0])

    @jax.jit
    def reference(instruments, frame):
        start, earth = instruments.init(streams), local_earth(state.position)
        return instruments.measure(start, streams, frame, true, earth)[1].reference

    def errors(frame):
        seen = reference(Instruments(sensors, 10, 5, True, has_reference=True), frame)
        turn_n = to_rotation_vector(between(state.q_nb, seen.q_nb))
        offset_n = position_error_n(state.position, seen.position)
        return np.concatenate([offset_n, state.velocity_n - seen.velocity_n, np.degrees(turn_n)])

    stated = np.array([1, 1, 1, 0.05, 0.05, 0.05, 0.02, 0.02, 0.05])[:, None]
    both = np.concatenate([errors(0) / stated, errors(1) / stated])
    np.testing.assert_allclose(both @ both.T / 4000, np.eye(18), atol=0.08)
    assert reference(Instruments(sensors, 10, 5, True), 0) is None
