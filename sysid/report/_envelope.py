"""The conditions that a fit's logs cover, and the wind in them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxnav.aircraft import SURFACES
from jaxnav.report import Plot, add_legend_above, create_panels, series_colour
from sysid.data import FlightLog
from sysid.report._prediction_plots import fix_margins
from sysid.report._text import capitalise

_SPEED, HEIGHT = "true airspeed (m/s)", "height (m)"
_MOST_POINTS = 20_000


def tabulate_envelope(logs: Sequence[FlightLog]) -> pd.DataFrame:
    """Tabulate the conditions of each frame that was fitted to."""
    parts = []
    for log in logs:
        data = log.data
        (u, v, w), gravity, controls = data.air_velocity_b.T, data.gravity_b, data.controls.mean(1)
        columns = {
            _SPEED: np.linalg.norm(data.air_velocity_b, axis=1),
            HEIGHT: log.height,
            "α (°)": np.degrees(np.arctan2(w, u)),
            "β (°)": np.degrees(np.arctan2(v, np.hypot(u, w))),
            "bank (°)": np.degrees(np.arctan2(gravity[:, 1], gravity[:, 2])),
            **{f"{name} (°)": np.degrees(controls[:, i]) for i, name in enumerate(SURFACES[:3])},
            "throttle": controls[:, -1],
        }
        parts.append(pd.DataFrame(columns)[np.asarray(data.usable)])
    return pd.concat(parts, ignore_index=True)


def plot_envelope(logs: Sequence[FlightLog]) -> Plot:
    flown = tabulate_envelope(logs)
    first = HEIGHT if flown[HEIGHT].notna().any() else "α (°)"
    pairs = [(_SPEED, first), (_SPEED, "throttle"), (_SPEED, "bank (°)")]
    pairs += [("α (°)", "elevator (°)"), ("β (°)", "rudder (°)"), ("bank (°)", "aileron (°)")]
    figure, axes = create_panels(2, 3, 5.5)
    fix_margins(figure, top=0.1, wspace=0.4, hspace=0.3)
    thinned = flown.iloc[:: 1 + len(flown) // _MOST_POINTS]
    for each, (across, up) in zip(axes, pairs, strict=True):
        each.plot(
            thinned[across], thinned[up], ".", color=series_colour(0), markersize=1.5, alpha=0.3
        )
        each.set(xlabel=capitalise(across), ylabel=capitalise(up))
    return Plot("Conditions flown", "Outside these conditions, the model extrapolates.", figure)


def plot_wind(logs: Sequence[FlightLog]) -> list[Plot]:
    """Plot the wind, unless no log has GNSS to show it."""
    wind = np.concatenate([np.where(x.data.usable[:, None], x.wind_n, np.nan) for x in logs])
    if np.isnan(wind).all():
        return []
    figure, (axes,) = create_panels(1, 1, 3.0)
    fix_margins(figure)
    times, start = [], 0.0
    for log in logs:
        times.append(start + log.data.time_s)
        start = float(times[-1][-1])
    for index, name in enumerate(("north", "east")):
        colour = series_colour(index)
        axes.plot(np.concatenate(times), wind[:, index], color=colour, linewidth=0.8, label=name)
    label = "Time (s)" if len(logs) == 1 else "Time through the logs, end to end (s)"
    axes.set(xlabel=label, ylabel="Blowing towards (m/s)")
    add_legend_above(figure, axes)
    caption = "A wind that changes with every turn points to an error of the pitot or the heading."
    return [Plot("Reconstructed wind", caption, figure)]
