"""Figures 57 to 62: half an hour of a real flight without GNSS."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

import jaxnav
import sysid
from jaxnav.earth import local_earth

from ._output import heading, panels, row
from ._setup import Setup

DATE, START, END = "2026-07-01", 1800, 3600
LABELS = {"north": "Position north", "east": "Position east", "down": "Vertical velocity"}
LABELS |= {"alpha": "Angle of attack", "beta": "Sideslip"}


def attitude(track: pd.DataFrame) -> Rotation:
    angles = track[["heading_deg", "pitch_deg", "roll_deg"]].to_numpy(copy=True)
    return Rotation.from_euler("ZYX", angles, degrees=True)


@jax.enable_x64(True)
def errors_against(reference: pd.DataFrame, track: pd.DataFrame) -> pd.DataFrame:
    """The flow angles are compared with those of the ground velocity, as if the air were calm."""
    errors = pd.DataFrame(index=track.index / 60)
    turned = attitude(reference) * attitude(track).inv()
    errors[["about north", "about east", "about down"]] = turned.as_rotvec(degrees=True)
    gap = (reference - track)[["latitude_deg", "longitude_deg", "vd_m_s"]].to_numpy()
    earth = local_earth(jnp.array([np.radians(reference["latitude_deg"].mean()), 0, 0]))
    errors[["north", "east"]] = np.radians(gap[:, :2]) / earth.position_rate(jnp.ones(3))[:2]
    errors["down"] = gap[:, 2]
    velocity_n = reference[["vn_m_s", "ve_m_s", "vd_m_s"]].to_numpy(copy=True)
    u, v, w = attitude(reference).inv().apply(velocity_n).T
    errors["alpha"] = np.degrees(np.arctan2(w, u)) - track["alpha_deg"].to_numpy()
    errors["beta"] = np.degrees(np.arctan2(v, np.hypot(u, w))) - track["beta_deg"].to_numpy()
    return errors


def run(setup: Setup) -> None:
    if not (log := setup.citation).exists():
        print(f"Skipped: {log} is not distributed with jaxnav. Name it with --citation.")
        return
    aircraft = (
        "twin"
        if setup.quick
        else sysid.fit(
            log, mass=6400, span=15.911, wing_area=30, exclude=(START, END), date=DATE
        ).data
    )
    flown = jaxnav.navigate(log, aircraft=aircraft, deny=(START, END), date=DATE)
    # The log has no reference attitude, so an INS that keeps its GNSS stands in for one.
    aided = jaxnav.navigate(log, methods=["ins"], date=DATE)
    track, reference = (x.data.set_index("time_s").loc[START:END] for x in (flown, aided))
    errors = errors_against(reference, track)
    plots = {
        "58: attitude error": (["about north", "about east"], "°"),
        "59: position error": (["north", "east"], "m"),
        "60: heading error": (["about down"], "°"),
        "61: vertical velocity error": (["down"], "m/s"),
        "62: flow angles against kinematic ones": (["alpha", "beta"], "°"),
    }
    figure, (path, *axes) = panels(2, 3)
    for label, each in (("with GNSS", reference), ("covariance-free", track)):
        path.plot(each["longitude_deg"], each["latitude_deg"], label=label)
    path.set(title="57: path", xlabel="Longitude (°)", ylabel="Latitude (°)")
    heading("Error of `covariance-free`", "Thesis figure", "Mean", "RMS")
    for each, (title, (names, unit)) in zip(axes, plots.items(), strict=True):
        each.plot(errors[names], label=names, linewidth=0.8)
        each.set(title=title, xlabel="Time (min)", ylabel=f"Error ({unit})")
        for name in names:
            sizes = errors[name].mean(), (errors[name] ** 2).mean() ** 0.5
            row(
                LABELS.get(name, f"Attitude {name}"),
                title.partition(":")[0],
                *(f"{x:z.2f} {unit}" for x in sizes),
            )
    print()
    heading("Method", "Worst error against the withheld fixes (m)")
    for name, figures in (flown.summary["methods"] | flown.summary["baselines"]).items():
        row(f"`{name}`", f"{figures['worst_error_m'] or np.inf:.0f}")
    setup.save(figure, "figures-57-62")
