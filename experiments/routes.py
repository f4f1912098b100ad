"""Figure 20: the autopilot's paths with bank limits of 60° and 30°."""

import numpy as np

import jaxnav

from ._output import heading, panels, row
from ._setup import Setup

CORNERS = np.array([(48.0, 11.0), (48.04, 11.0), (48.04, 11.06), (48.01, 11.03), (48.0, 11.09)])


def run(setup: Setup) -> None:
    waypoints = [
        {"latitude_deg": latitude, "longitude_deg": longitude, "height_m": 1200.0}
        for latitude, longitude in CORNERS.tolist()
    ]
    figure, (plan, bank) = panels(1, 2)
    plan.plot(*CORNERS.T[::-1], "k.:", label="waypoints")
    heading("Bank limit (°)", "Largest bank (°)", "Largest height error (m)")
    for limit in (60, 30):
        route = {"waypoints": waypoints, "bank_limit_deg": limit}
        scenario = setup.scenario("smooth-air", route=route, duration_s=220)
        _, truth = jaxnav.simulate(scenario, seed=setup.seed)
        off = abs(truth["height_m"] - 1200).max()
        row(limit, f"{abs(truth['roll_deg']).max():.0f}", f"{off:.0f}")
        plan.plot(truth["longitude_deg"], truth["latitude_deg"], label=f"limit of {limit}°")
        bank.plot(truth["time_s"], truth["roll_deg"], label=f"limit of {limit}°")
    plan.set(xlabel="Longitude (°)", ylabel="Latitude (°)", aspect=1 / np.cos(np.radians(48)))
    bank.set(xlabel="Time (s)", ylabel="Roll (°)")
    setup.save(figure, "figure-20")
