"""Figures 24 to 30: the flight test from which the uncertainty models are identified."""

import numpy as np

import jaxnav

from ._output import heading, panels, row
from ._setup import Setup

WHOLE = slice(None)
PLOTS = (
    ("25: wind", WHOLE, ["wind_n_m_s", "wind_e_m_s", "wind_d_m_s"], "m/s"),
    ("26: height", WHOLE, ["height_m"], "m"),
    ("26: airspeed", WHOLE, ["true_airspeed_m_s"], "m/s"),
    ("27: roll and turn rate", WHOLE, ["roll_deg", "turn_rate_deg_s"], "°, °/s"),
    ("28: pitch input and phugoid", slice(505, 580), ["elevator_deg", "pitch_deg"], "°"),
    ("29: roll input", slice(585, 605), ["aileron_deg", "roll_deg"], "°"),
    ("29: yaw input", slice(605, 625), ["rudder_deg", "beta_deg"], "°"),
    ("30: sideslip sweep", slice(630, 685), ["rudder_deg", "beta_deg"], "°"),
)


def run(setup: Setup) -> None:
    flight, truth = jaxnav.simulate("flight-test", seed=setup.seed, duration=setup.seconds(3600))
    flight, truth = flight.set_index("time_s"), truth.set_index("time_s")
    for surface in ("aileron", "elevator", "rudder"):
        truth[f"{surface}_deg"] = np.degrees(flight[f"{surface}_rad"])
    truth["turn_rate_deg_s"] = np.gradient(np.unwrap(truth["heading_deg"], period=360), truth.index)
    truth["ground_speed_m_s"] = np.hypot(truth["vn_m_s"], truth["ve_m_s"])

    heading("One flight", "Least", "Mean", "Greatest")
    for name in ("ground_speed_m_s", "true_airspeed_m_s", "height_m", "roll_deg", "beta_deg"):
        row(f"`{name}`", *(f"{x:z.1f}" for x in truth[name].agg(["min", "mean", "max"])))
    figure, (path, *axes) = panels(3, 3)
    path.plot(truth["longitude_deg"], truth["latitude_deg"])
    path.set(title="24: path", xlabel="Longitude (°)", ylabel="Latitude (°)")
    for each, (title, span, names, unit) in zip(axes, PLOTS, strict=True):
        each.plot(truth.loc[span, names], label=names)
        each.set(title=title, xlabel="Time (s)", ylabel=unit)
    setup.save(figure, "figures-24-30")
