"""One self-contained HTML page of tables and plots."""

import base64
import importlib.metadata
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from jaxnav.files._content import read_text
from jaxnav.report._tables import KeyFigure, Notes, Table


class Plot(NamedTuple):
    """A Matplotlib figure in a report, with a title and a caption that says how to read it."""

    title: str
    caption: str
    figure: Figure

    @property
    def png(self) -> str:
        """The figure as a PNG image, in base64."""
        image = io.BytesIO()
        self.figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
        return base64.b64encode(image.getvalue()).decode()


class Section(NamedTuple):
    """Tables and plots that stay folded under a title and a headline until they are opened."""

    title: str
    headline: str
    parts: Sequence[Table | Plot | Notes | str]


def render_page(
    title: str,
    facts: str,
    headline: str,
    warnings: Sequence[str],
    parts: Sequence[Table | Plot | Notes | str],
    files: Mapping[str, str],
    sections: Sequence[Section] = (),
    links: Mapping[str, str] | None = None,
    key_figures: Sequence[KeyFigure] = (),
) -> str:
    """Return a report as one HTML page that needs no other file. All text is escaped.

    Args:
        title: The page's heading.
        facts: A line that says what was run.
        headline: The main result, in a sentence or two.
        warnings: Messages that the reader must see.
        parts: The tables and plots, in order. A table without rows is left out. A string is
            a caption of the part before it.
        files: The text of input or output files to show, by their names.
        sections: Further details, which start folded.
        links: The relative paths of further reports, by the text of their links.
        key_figures: The few numbers to show large, under the headline.
    """
    template = jinja2.Template(read_text(Path(__file__).with_name("report.html")), autoescape=True)
    return template.render(
        title=title,
        facts=facts,
        headline=headline,
        warnings=warnings,
        parts=parts,
        sections=sections,
        links=links or {},
        key_figures=key_figures,
        files=files,
        version=importlib.metadata.version("jaxnav"),
    )
