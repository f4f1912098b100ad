"""python-ins, which navigates one flight at a time in Numba and pandas.

It renews gravity and radii at every step. Turning the IMU's rates into its increments is not timed.
"""

from typing import Any

import numpy as np
from jaxtyping import Float64

from .inputs import DT, STEPS, STEPS_PER_SECOND, FlightLog, States, Tracks, Workload
from .pyins_matrices import linearise
from .trial import Trial


def strapdown(workload: Workload) -> Trial:
    """The public `Integrator` on one long series. It returns a table with Euler angles."""
    import pyins

    start, increments = _first_member(workload)

    def result(trajectory: Any) -> States:
        row = trajectory.iloc[STEPS].to_numpy()
        return _state(row[:3], row[3:6], pyins.transform.mat_from_rph(row[6:]), workload)

    return Trial(
        lambda: pyins.strapdown.Integrator(start).integrate(increments), len(increments), result
    )


def strapdown_loop(workload: Workload) -> Trial:
    """Only the private Numba loop inside the `Integrator`, into arrays that exist already."""
    import pyins

    start, increments = _first_member(workload)
    (dt, turns, pushes), history = _arrays(increments), _history(start, len(increments))
    position, velocity, attitude = (part[STEPS] for part in history)
    return Trial(
        lambda: pyins.strapdown.integrate(dt, *history, turns, pushes, 0, True),
        len(dt),
        lambda _: _state(position, velocity, attitude, workload),
    )


def ins_gnss(covariance_step: float, log: FlightLog) -> Trial:
    """The feedback filter with 15 states, on GNSS position and velocity.

    It cannot be kept from recording its trajectory at 100 Hz. That record is copied at every
    covariance step, so a short span scaled to an hour flatters it.
    """
    import pyins

    start, increments = _pva(log.guess), _increments(log.specific_force_b, log.rate_b)
    fixes = _fixes(log)
    aids = [
        pyins.measurements.Position(fixes, log.fix_position_sigma),
        pyins.measurements.NedVelocity(fixes, log.fix_velocity_sigma),
    ]
    position, velocity, attitude = log.guess_sigmas
    sigmas = position[0], velocity[0], *np.degrees(attitude[1:])
    models = [pyins.inertial_sensor.EstimationModel(*x) for x in (log.gyro, log.accelerometer)]
    # Without the margin, rounding would end some steps a sample early, and so add steps.
    step = covariance_step + DT / 2

    def run() -> Any:
        return pyins.filters.run_feedback_filter(start, *sigmas, increments, *models, aids, step)

    def result(output: Any) -> Tracks:
        return _tracks(output.trajectory.to_numpy())

    return Trial(run, len(increments) * DT / 3600, result)


def ins_gnss_loop(covariance_step: float, log: FlightLog) -> Trial:
    """The same filter without pandas: its Numba loop and its `kalman` module, on plain arrays.

    python-ins builds the filter's matrices through pandas. Here they are built beforehand, along
    the path of an ordinary run, and that is not timed. Fixes must fall on covariance steps.
    """
    import pyins
    from pyins._numba_integrate import mat_from_rotvec

    start, increments = _pva(log.guess), _increments(log.specific_force_b, log.rate_b)
    (dt, turns, pushes), history = _arrays(increments), _history(start, len(increments))
    position, velocity, attitude = history
    stride, fixes = round(covariance_step / DT), _fixes(log).to_numpy()
    model = linearise(log, ins_gnss(1.0, log).run().trajectory, stride)
    fix_at = {sample: index for index, sample in enumerate(log.fix_samples)}

    def run() -> None:
        covariance, biases, rotation = model.first_covariance, np.zeros(6), np.empty((3, 3))
        for step, first in enumerate(range(0, len(dt), stride)):
            if (fix := fix_at.get(first)) is not None:
                metres = model.metres_per_unit[fix]
                residual = np.concatenate([position[first], velocity[first]]) - fixes[fix]
                residual[:3] *= metres
                error, covariance, _ = pyins.kalman.correct(
                    np.zeros(15), covariance, residual, model.fix_slopes[fix], model.fix_noise
                )
                mat_from_rotvec(error[6:9], rotation)
                position[first] -= error[:3] / metres
                velocity[first] = rotation @ (velocity[first] - error[3:6])
                attitude[first] = rotation @ attitude[first]
                biases += error[9:]
            span, bias = slice(first, first + stride), DT * biases
            turn, push = turns[span] - bias[:3], pushes[span] - bias[3:]
            pyins.strapdown.integrate(dt[span], *history, turn, push, first, True)
            transition, noise = pyins.kalman.compute_process_matrices(
                model.dynamics[step], model.noise_density[step], covariance_step
            )
            covariance = transition @ covariance @ transition.T + noise

    return Trial(run, len(dt) * DT / 3600, lambda _: _tracks(position))


def _fixes(log: FlightLog) -> Any:
    import pandas as pd
    import pyins

    return pd.DataFrame(
        np.hstack([np.degrees(log.fixes[:, :2]), log.fixes[:, 2:]]),
        index=DT * np.array(log.fix_samples),
        columns=pyins.util.TRAJECTORY_COLS[:6],
    )


def _tracks(trajectory: Float64[np.ndarray, "samples columns"]) -> Tracks:
    rows = trajectory[STEPS_PER_SECOND::STEPS_PER_SECOND]
    return np.column_stack([np.radians(rows[:, :2]), rows[:, 2]])[..., None]


def _arrays(increments: Any) -> list[Float64[np.ndarray, "steps ..."]]:
    """The time steps, turns and velocity changes, as the Numba loop takes them."""
    values = increments.to_numpy()
    return [np.ascontiguousarray(x) for x in (values[:, 0], values[:, 1:4], values[:, 4:])]


def _history(start: Any, steps: int) -> list[Float64[np.ndarray, "samples 3 ..."]]:
    """The positions, velocities and attitude matrices that the Numba loop fills."""
    import pyins

    first = start.to_numpy()
    parts = first[:3], first[3:6], pyins.transform.mat_from_rph(first[6:])
    return [np.repeat(part[None], steps + 1, axis=0) for part in parts]


def _first_member(workload: Workload) -> tuple[Any, Any]:
    return _pva(workload.state[:, 0]), _increments(*(x[..., 0] for x in workload.inputs))


def _pva(state: Float64[np.ndarray, " 10"]) -> Any:
    import pandas as pd
    import pyins
    from scipy.spatial.transform import Rotation

    angles = Rotation.from_quat(np.roll(state[6:], -1)).as_euler("xyz", degrees=True)
    values = np.hstack([np.degrees(state[:2]), state[2:6], angles])
    return pd.Series(values, index=pyins.util.TRAJECTORY_COLS, name=0.0)


def _increments(
    specific_force_b: Float64[np.ndarray, "samples 3"], rate_b: Float64[np.ndarray, "samples 3"]
) -> Any:
    import pandas as pd
    import pyins

    imu = pd.DataFrame(
        np.hstack([specific_force_b, rate_b]),
        index=DT * np.arange(len(rate_b)),
        columns=pyins.util.ACCEL_COLS + pyins.util.GYRO_COLS,
    )
    return pyins.strapdown.compute_increments_from_imu(imu, "rate")


def _state(
    position: Float64[np.ndarray, " 3"],
    velocity_n: Float64[np.ndarray, " 3"],
    r_nb: Float64[np.ndarray, "3 3"],
    workload: Workload,
) -> States:
    """With the quaternion's sign chosen as at the workload's start."""
    from scipy.spatial.transform import Rotation

    q_nb = np.roll(Rotation.from_matrix(r_nb).as_quat(), 1)
    q_nb *= np.sign(q_nb @ workload.state[6:, 0])
    return np.hstack([np.radians(position[:2]), position[2], velocity_n, q_nb])[:, None]
