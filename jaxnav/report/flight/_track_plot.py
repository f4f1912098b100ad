"""The track of a recorded flight on a chart, with its errors drawn to scale."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxnav.campaign._track import RADIUS
from jaxnav.campaign.recorded._scoring import ScoredTrack, denied_spans, radius_at
from jaxnav.campaign.recorded._truth import longest_interval, split_at_gaps
from jaxnav.flights._columns import TIME
from jaxnav.report._axes import (
    REFERENCE_COLOUR,
    add_legend_above,
    create_panels,
    method_colours,
    name_panel,
    series_colour,
)
from jaxnav.report._page import Plot
from jaxnav.report._tables import distance
from jaxnav.report.flight._headline import along_and_across
from jaxnav.report.flight._map import Chart, Places, Projection, extent, fitting_shape, within_reach
from jaxnav.sensors._outages import Outage, joined, within

AIDED, DENIED, SMOOTHED = map(series_colour, range(3))
_ERROR, _FIX = "#c2005a", "#5e2b97"
_TRUE = "gnss_"
_INTERVALS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)  # s
_MOST_MARKS, _GRACE = 8, 10.0
# The widths in inches of the large chart and of the two below it, and the shape of those.
_LARGE, _SMALL, _SMALL_SHAPE = 9.2, 4.5, 0.62
# How far a track or a circle may widen the view, in sizes of the true track.
_TRACK_REACH, _CIRCLE_REACH = 2.0, 0.0


def track_plot(scored: ScoredTrack, smoothed: pd.DataFrame | None, source: str) -> Plot:
    """The outages on a large chart, above the whole flight and the largest error close up.

    `source` is what the true positions are called.
    """
    track, spans = scored.track, denied_spans(scored.track)
    project = Projection(*track[["latitude_deg", "longitude_deg"]].iloc[0])
    marks, interval = _marks(scored, spans)
    worst = _largest_error(scored, spans)
    crowding = within(
        marks[TIME].to_numpy(), [(t - interval / 4, t + interval / 4) for t in worst[TIME]]
    )
    shown = pd.concat([worst, marks[~crowding]])

    radii = shown.get(RADIUS, pd.Series(0.0, shown.index)).to_numpy()
    rims = (project(shown)[:, None] + np.outer(radii, [1, 1j, -1, -1j])).ravel()
    view = within_reach(_view(project, [scored], spans), [rims], _CIRCLE_REACH)
    figure, main, small = _panels(view, 2 if len(worst) else int(bool(spans) and _had_gnss(track)))
    _draw_truth(main, project, _during(scored.errors, spans), source)
    _draw_tracks(main, project, track, smoothed)
    _draw_marks(main, project, shown)
    _draw_position_fixes(main, project, scored.position_fixes)
    _label_times(main, project, shown, with_errors=True)
    caption = f"The origin is the start, at {project}. Times are marked every {interval:g} s."
    if small:
        name_panel(small[0], "The whole flight")
        whole = Chart(small[0], _view(project, [scored], []), _SMALL_SHAPE, _SMALL)
        _draw_truth(whole, project, _during(scored.errors, spans), source)
        _draw_tracks(whole, project, track, None)
        whole.outline(main)
    if len(worst):
        error = worst.iloc[0]
        _close_up(small[1], project, scored, smoothed, worst)
        sides = along_and_across(error["along_m"], error["across_m"])
        caption += (
            " Each thick line joins the computed position to the true one at the same instant, and "
            f"has its length in brackets. The largest error is at {error[TIME]:.0f} s"
            f"{sides and ': '}{sides}."
        )
    if "spoofing" in track and track["spoofing"].any() and source != "reference":
        caption += " The spoofing alarm was raised, so what counts as true here may be false."
    if scored.position_fixes["rejected"].any():
        caption += " A rejected fix that lies off the chart is drawn at its edge."
    add_legend_above(figure, main.axes)
    return Plot("Track", caption, figure)


def tracks_plot(flown: Mapping[str, ScoredTrack], source: str) -> Plot:
    """Several methods on one chart. At least one must have a first position."""
    places = pd.concat(each.track[:1] for each in flown.values())[["latitude_deg", "longitude_deg"]]
    project, first = Projection(*places.dropna().iloc[0]), next(iter(flown.values()))
    spans = list(joined(span for each in flown.values() for span in denied_spans(each.track)))
    figure, chart, _ = _panels(_view(project, list(flown.values()), spans), 0)
    _draw_truth(chart, project, first.errors, source)
    for name, shade in method_colours(flown).items():
        marks, interval = _marks(flown[name], spans)
        chart.plot(project(flown[name].track), color=shade, linewidth=1.2, label=name)
        chart.join(project(marks), project(marks, _TRUE), color=shade, linewidth=0.8, linestyle=":")
        chart.plot(
            project(marks), "o", color=shade, markerfacecolor="white", markersize=5, zorder=5
        )
        chart.plot(project(marks, _TRUE), "o", color=REFERENCE_COLOUR, markersize=4, zorder=6)
    _label_times(chart, project, marks, with_errors=False)
    add_legend_above(figure, chart.axes)
    caption = (
        f"The origin is the start, at {project}. Every {interval:g} s, a dotted line joins each "
        "computed position to the true one. A track that strays very far leaves the chart."
    )
    return Plot("Tracks", caption, figure)


def _panels(view: Places, small_panels: int) -> tuple[Figure, Chart, list[Axes]]:
    shape = fitting_shape(view)
    heights = [_LARGE * shape, _SMALL * _SMALL_SHAPE]
    figure, (axes,) = create_panels(
        1, 1, heights[0] + 1.4 + (heights[1] + 0.4) * bool(small_panels)
    )
    small = []
    if small_panels:
        grid = figure.add_gridspec(2, 2, height_ratios=heights)
        axes.set_subplotspec(grid[0, :])
        small = [figure.add_subplot(grid[1, i], xticks=[], yticks=[]) for i in range(small_panels)]
    chart = Chart(axes, view, shape, _LARGE)
    chart.name_axes()
    return figure, chart, small


def _close_up(
    axes: Axes,
    project: Projection,
    scored: ScoredTrack,
    smoothed: pd.DataFrame | None,
    worst: pd.DataFrame,
) -> None:
    """Only the tracks around that time, since other passes over the same place would confuse."""
    (time, size), track = worst[[TIME, "horizontal_m"]].iloc[0], scored.track
    ends = np.r_[project(worst), project(worst, _TRUE)]
    name_panel(axes, f"The largest error, {distance(size)} at {time:.0f} s")
    chart = Chart(axes, 1.4 * ends - 0.4 * ends[::-1], _SMALL_SHAPE, _SMALL)
    speed = np.hypot(track["vn_m_s"], track["ve_m_s"]).quantile(0.75)
    seconds = max(size, chart.width / 3) / np.fmax(speed, 1.0)
    around = [Outage(time - seconds, time + seconds)]
    _draw_truth(chart, project, _during(scored.errors, around), "")
    better = None if smoothed is None else _during(smoothed, around)
    _draw_tracks(chart, project, _during(track, around), better, has_start=False)
    _draw_marks(chart, project, worst)
    chart.label(ends, ["computed", "true"], ends[::-1])


def _had_gnss(track: pd.DataFrame) -> bool:
    """Even a start without GNSS counts as denied only after some seconds."""
    return not track["gnss_denied"][track[TIME] > track[TIME].iloc[0] + _GRACE].all()


def _during(rows: pd.DataFrame, spans: list[Outage]) -> pd.DataFrame:
    """All rows if there are no spans."""
    return rows[within(rows[TIME].to_numpy(), spans)] if spans else rows


def _view(project: Projection, flown: list[ScoredTrack], spans: list[Outage]) -> Places:
    """The true and the computed tracks in `spans`, or throughout, unless they stray very far."""
    tracks, errors = (
        [project(_during(x.track, spans)) for x in flown],
        _during(flown[0].errors, spans),
    )
    true = np.r_[project(errors, _TRUE), project(flown[0].misses, _TRUE)]
    if errors.empty:
        # With no true track to go by, the shortest computed one gives the size.
        true = np.r_[true, min(tracks, key=lambda each: extent(each) or np.inf)]
    return within_reach(true, tracks, _TRACK_REACH)


def _marks(scored: ScoredTrack, spans: list[Outage]) -> tuple[pd.DataFrame, float]:
    """Rows like those of the errors, at round times in the outages and at the longest ones' ends.

    They have the track's radius, and no true position where none is known.
    """
    track, errors = scored.track, scored.errors
    spans = spans or [Outage(*track[TIME].iloc[[0, -1]])]
    seconds = sum(end - start for start, end in spans)
    interval = next((x for x in _INTERVALS if x * _MOST_MARKS >= seconds), _INTERVALS[-1])
    longest = sorted(spans, key=lambda span: span.start - span.end)[:_MOST_MARKS]
    ends = np.array([end for _, end in longest])
    times = np.arange(interval, track[TIME].iloc[-1], interval, dtype=float)
    times = times[within(times, spans) & (abs(times[:, None] - ends).min(axis=1) > interval / 3)]
    # Position fixes may come at round times too, and the error just after one would flatter.
    fixes = scored.position_fixes[TIME][scored.position_fixes["accepted"]]
    times -= 2.0 * within(times, [(time - 1, time + 1) for time in fixes])
    wanted = np.sort(np.r_[times, ends])
    computed = track[[TIME, "latitude_deg", "longitude_deg"]].iloc[track[TIME].searchsorted(wanted)]
    # A true position is seldom known at the very instant, so the mark moves to the nearest one.
    known = pd.concat([errors[within(errors[TIME].to_numpy(), spans)], scored.misses])
    reach = min(interval / 3, longest_interval(errors[TIME].to_numpy()) / 2)
    nearest = pd.merge_asof(
        pd.DataFrame({"wanted": wanted}),
        known.sort_values(TIME),
        left_on="wanted",
        right_on=TIME,
        direction="nearest",
        tolerance=reach,
    )
    return _with_radius(nearest.fillna(computed.reset_index(drop=True)), track), interval


def _largest_error(scored: ScoredTrack, spans: list[Outage]) -> pd.DataFrame:
    """One row, or none if no finite error is known in an outage."""
    errors = scored.errors[within(scored.errors[TIME].to_numpy(), spans)]
    known = pd.concat([errors, scored.misses] if spans else [errors], ignore_index=True)
    known = known[np.isfinite(known["horizontal_m"])]
    return _with_radius(known.nlargest(1, "horizontal_m"), scored.track)


def _with_radius(rows: pd.DataFrame, track: pd.DataFrame) -> pd.DataFrame:
    if RADIUS not in track:
        return rows
    # A moment earlier, because the row of a fix that ends an outage has the radius after it.
    return rows.assign(**{RADIUS: radius_at(track, rows[TIME].to_numpy() - 1e-3)})


def _draw_truth(chart: Chart, project: Projection, errors: pd.DataFrame, source: str) -> None:
    if len(errors):
        line = np.concatenate([[*project(part, _TRUE), np.nan] for part in split_at_gaps(errors)])
        chart.plot(line, color=REFERENCE_COLOUR, linewidth=1.0, label=source, zorder=2.5)


def _draw_tracks(
    chart: Chart,
    project: Projection,
    track: pd.DataFrame,
    smoothed: pd.DataFrame | None,
    has_start: bool = True,
) -> None:
    places, denied = project(track), track["gnss_denied"].to_numpy() > 0
    if not has_start or _had_gnss(track):
        aided = np.where(denied, np.nan, places)
        chart.plot(aided, color=AIDED, alpha=0.45, linewidth=2, label="navigated with GNSS")
    if denied.any():
        lost = np.where(denied, places, np.nan)
        chart.plot(lost, color=DENIED, linewidth=1.5, label="navigated without GNSS", zorder=3)
        if smoothed is not None:
            better = np.where(denied, project(smoothed), np.nan)
            chart.plot(better, color=SMOOTHED, linewidth=1.5, label="smoothed", zorder=3)
    if has_start:
        chart.plot(places[0], "s", color=AIDED, markersize=6, label="start", zorder=4)


def _draw_marks(chart: Chart, project: Projection, marks: pd.DataFrame) -> None:
    computed, true = project(marks), project(marks, _TRUE)
    if RADIUS in marks:
        style = {"color": DENIED, "alpha": 0.55, "linewidth": 0.8, "linestyle": "--"}
        chart.circles(computed, marks[RADIUS], label="reported 95 % radius", **style)
    if np.isfinite(true).any():
        chart.join(computed, true, color=_ERROR, linewidth=2.8, label="error", zorder=5)
        chart.plot(true, "o", color=REFERENCE_COLOUR, markersize=4, label="true position", zorder=7)
    style = {"color": DENIED, "markerfacecolor": "white", "markersize": 5.5, "zorder": 6}
    chart.plot(computed, "o", label="computed position", **style)


def _label_times(chart: Chart, project: Projection, marks: pd.DataFrame, with_errors: bool) -> None:
    computed, true = project(marks), project(marks, _TRUE)
    texts = [
        f"{time:.0f} s" + (f" ({distance(size)})" if with_errors and np.isfinite(size) else "")
        for time, size in marks[[TIME, "horizontal_m"]].to_numpy()
    ]
    known = np.isfinite(true)
    chart.label(np.where(known, true, computed), texts, np.where(known, computed, np.nan))


def _draw_position_fixes(chart: Chart, project: Projection, fixes: pd.DataFrame) -> None:
    places, rejected = project(fixes), fixes["rejected"].to_numpy()
    if not rejected.all():
        style = {"color": _FIX, "markerfacecolor": "none", "markersize": 9, "zorder": 10}
        chart.plot(places[~rejected], "^", label="position fix", **style)
    if rejected.any():
        held = chart.held(places[rejected])
        chart.plot(held, "X", color="#b2182b", markersize=9, label="rejected fix", zorder=10)
