"""One self-contained HTML page of tables and plots."""

import base64
import importlib.metadata
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from jaxnav.files._content import read_text
from jaxnav.report._tables import KeyFigure, Notes, Table

_SPACE_BEFORE_UNIT = re.compile(
    r"(?<=\d) (?=(?:%|σ|°|µg|k?m|NM|m?s|min|h|Hz|k?g|points)(?![\w-]|\.\w))"
)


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
            a caption of the part before it, and is left out with that part.
        files: The text of input or output files to show, by their names.
        sections: Further details, which start folded.
        links: The relative paths of further reports, by the text of their links.
        key_figures: The few numbers to show large, under the headline.
    """
    environment = jinja2.Environment(autoescape=True)
    environment.filters.update(shown=_list_shown, unbroken=_join_units)
    template = environment.from_string(read_text(Path(__file__).with_name("report.html")))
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


def _list_shown(parts: Sequence[Table | Plot | Notes | str]) -> Iterator[object]:
    is_shown = True
    for part in parts:
        if not isinstance(part, str):
            is_shown = bool(getattr(part, "rows", getattr(part, "entries", True)))
        if is_shown and part:
            yield part


def _join_units(text: str) -> str:
    """Keep a browser from breaking a line between a number and its unit."""
    return _SPACE_BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", str(text))
