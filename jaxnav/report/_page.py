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
from jaxnav.report._tables import Table


class Plot(NamedTuple):
    title: str
    caption: str
    figure: Figure

    @property
    def png(self) -> str:
        image = io.BytesIO()
        self.figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
        return base64.b64encode(image.getvalue()).decode()


class Section(NamedTuple):
    """Details that stay folded until the reader opens them."""

    title: str
    headline: str
    parts: Sequence[Table | Plot]


def render(
    title: str,
    facts: str,
    headline: str,
    warnings: Sequence[str],
    parts: Sequence[Table | Plot],
    files: Mapping[str, str],
    sections: Sequence[Section] = (),
) -> str:
    """Tables without rows are left out. All text is escaped."""
    template = jinja2.Template(read_text(Path(__file__).with_name("report.html")), autoescape=True)
    return template.render(
        title=title,
        facts=facts,
        headline=headline,
        warnings=warnings,
        parts=parts,
        sections=sections,
        files=files,
        version=importlib.metadata.version("jaxnav"),
    )
