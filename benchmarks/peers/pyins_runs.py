"""python-ins, which navigates one flight at a time in Numba and pandas.

It renews gravity and radii at every step. Turning the IMU's rates into its increments is not timed.
"""

from typing import Any

import numpy as np
from jaxtyping import Float64

from .inputs import DT, STEPS, STEPS_PER_SECOND, FlightLog, States, Tracks, Workload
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
    dt, turns, pushes = map(np.ascontiguousarray, np.split(increments.to_numpy(), [1, 4], axis=1))
    first = start.to_numpy()
    history = [
        np.repeat(part[None], len(dt) + 1, axis=0)
        for part in (first[:3], first[3:6], pyins.transform.mat_from_rph(first[6:]))
    ]
    position, velocity, attitude = (part[STEPS] for part in history)
    return Trial(
        lambda: pyins.strapdown.integrate(dt[:, 0], *history, turns, pushes, 0, True),
        len(dt),
        lambda _: _state(position, velocity, attitude, workload),
    )


def ins_gnss(covariance_step: float, log: FlightLog) -> Trial:
    """The feedback filter with 15 states, on GNSS position and velocity.

    It cannot be kept from recording its trajectory at 100 Hz. That record is copied at every
    covariance step, so a short span scaled to an hour flatters it.
    """
    import pandas as pd
    import pyins

    start, increments = _pva(log.guess), _increments(log.specific_force_b, log.rate_b)
    fixes = pd.DataFrame(
        np.hstack([np.degrees(log.fixes[:, :2]), log.fixes[:, 2:]]),
        index=DT * np.array(log.fix_samples),
        columns=pyins.util.TRAJECTORY_COLS[:6],
    )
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
        rows = output.trajectory.to_numpy()[STEPS_PER_SECOND::STEPS_PER_SECOND]
        return np.column_stack([np.radians(rows[:, :2]), rows[:, 2]])[..., None]

    return Trial(run, len(increments) * DT / 3600, result)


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
