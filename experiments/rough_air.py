"""Figure 11: the model on the autopilot's controls in rough air, and aiding it by velocity."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxnav
from jaxnav.earth import to_euler
from jaxnav.motion import FlightState, TimeSeries, solve

from ._drift import cep, errors_nm, horizontal_nm
from ._output import heading, panels, row
from ._setup import Setup

CERTAIN_WIND = {"expected_wind_m_s": 0.0, "expected_turbulence_m_s": 0.0}
"""The filter then takes an error of the velocity for one through the air, as the thesis' does."""
AIDS = {
    "Velocity": {"vdm_aiding": ["velocity"]},
    "Velocity, wind taken as certain": {"vdm_aiding": ["velocity"]} | CERTAIN_WIND,
    "Tilt and heading": {"vdm_aiding": ["tilt", "heading"]},
    "Tilt and heading, wind taken as certain": {"vdm_aiding": ["tilt", "heading"]} | CERTAIN_WIND,
}


def run(setup: Setup) -> None:
    count_failures(setup)
    with jax.enable_x64(True):
        draw_divergence(setup)


def count_failures(setup: Setup) -> None:
    """Fly as for Table 3, where the wind estimate stays zero, but also in severe turbulence."""
    heading(
        *("Aided by height and", "Members", "Failed", "RMS airspeed error (m/s)"),
        *("CEP after 1 h (NM)", "CEP of ideal wind drift (NM)"),
    )
    for label, keys in setup.cases(AIDS.items()):
        for name in setup.cases(("thesis", "severe-turbulence")):
            scenario = setup.scenario(
                name,
                outages=[{"start_s": 0}],
                sensors={"imu": "high", "reference_ins": True},
                navigation=keys,
            )
            results = setup.fly(scenario, 100, methods=["aided-vdm"]).data
            failed = results["failure"] > 0
            airspeed = (results["airspeed_error"].where(~failed) ** 2).mean() ** 0.5
            ends = (errors_nm(results), horizontal_nm(results["ideal_wind_drift"]))
            figures = (f"{x:.1f}" for x in (airspeed, *(cep(each)[-1] for each in ends)))
            row(f"{label}, in `{name}`", results.sizes["member"], int(failed.sum()), *figures)


def draw_divergence(setup: Setup) -> None:
    """Fly the true aircraft's own model on its controls, unaided, in the first instant's wind."""
    seconds = setup.seconds(150)
    scenario = setup.scenario(
        turbulence={"level": "severe"},
        outages=[{"start_s": 0}],
        navigation={"add_on_covariance": False},
    )
    simulator, bounded = scenario.simulator(), scenario.navigator("covariance-free")
    flight = jaxnav.rollout(simulator, bounded, jax.random.key(setup.seed), seconds, 0.1)
    time, truth = flight.time_s, flight.truth
    first = jax.tree.map(lambda part: part[0], truth)
    start = FlightState.of(first.navigation.packed, first.rate_b, jnp.zeros(1))
    controls = TimeSeries(time, truth.controls)
    free = solve(
        simulator.aircraft,
        start,
        controls,
        seconds,
        wind_n=first.wind_n,
        time_s=time,
        tolerance=1e-5,
    ).states
    free_airspeed = np.linalg.norm(free.velocity_n.T - first.wind_n, axis=1)

    figure, (height, pitch, airspeed, elevator) = panels(2, 2, sharex=True)
    for label, state, q_nb, speed in (
        (
            "True",
            truth.navigation,
            truth.navigation.q_nb.T,
            np.linalg.norm(truth.air_velocity_b, axis=1),
        ),
        ("The model, flying freely", free, free.q_nb, free_airspeed),
    ):
        height.plot(time, state.height, label=label)
        pitch.plot(time, np.degrees(to_euler(q_nb)[1]))
        airspeed.plot(time, speed, label=label)
    airspeed.plot(
        time, np.linalg.norm(flight.solution.air_velocity_b, axis=1), label="covariance-free"
    )
    elevator.plot(time, np.degrees(truth.controls[:, 1]))
    height.set(title="11: computed and true flight in severe turbulence", ylabel="Height (m)")
    pitch.set(ylabel="Pitch (°)")
    airspeed.set(xlabel="Time (s)", ylabel="Airspeed (m/s)")
    elevator.set(xlabel="Time (s)", ylabel="The autopilot's elevator (°)")
    setup.save(figure, "figure-11")
