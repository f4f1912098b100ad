"""Plots, the HTML reports, and the tables that they share with the terminal.

For a report of your own, draw figures on `create_panels`, wrap each in a `Plot`, and pass them
with any `Table` to `render_page`.
"""

from typing import TYPE_CHECKING

from jaxnav._lazy import load_on_first_use

if TYPE_CHECKING:
    from jaxnav.report._axes import (
        REFERENCE_COLOUR,
        add_legend_above,
        create_panels,
        label_time_axis,
        series_colour,
    )
    from jaxnav.report._page import Plot, Section, render_page
    from jaxnav.report._tables import KeyFigure, Notes, Table
    from jaxnav.report.mission._export import write_corridor

__all__ = [
    "REFERENCE_COLOUR",
    "KeyFigure",
    "Notes",
    "Plot",
    "Section",
    "Table",
    "add_legend_above",
    "create_panels",
    "label_time_axis",
    "render_page",
    "series_colour",
    "write_corridor",
]

__getattr__ = load_on_first_use(__name__)
