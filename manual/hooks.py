"""What MkDocs does to the pages, which are written for a code host, to make a site of them."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

from manual._math import convert_equations
from manual._pages import DOCS
from manual._public import list_packages
from manual._python_page import write_package_page, write_python_page
from manual._sources import address_of, find_targets, redirect_links, write_source_page

_LOG = get_plugin_logger("manual")
_INDEX = "reference/python.md"
_UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n"


def on_config(config: MkDocsConfig) -> None:
    """Put a page for each package below the index of the Python reference."""
    reference = next(part["Reference"] for part in config.nav or () if "Reference" in part)
    pages = [{name: f"reference/python/{name}.md"} for name in list_packages()]
    reference[reference.index(_INDEX)] = {"Python": [{"All names": _INDEX}, *pages]}


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the Python reference, and a page for each file outside docs/ that is linked to."""
    wanted: list[Path] = []
    for file in files.documentation_pages():
        text = write_python_page(for_site=True) if file.src_uri == _INDEX else file.content_string
        folder = (DOCS / file.src_uri).parent
        wanted += find_targets(text, folder)
        file.content_string = redirect_links(text, folder, file.src_uri)
    for name in list_packages():
        address = f"reference/python/{name}.md"
        files.append(File.generated(config, address, content=write_package_page(name)))
    while wanted:
        path = wanted.pop()
        if files.get_file_from_path(address := address_of(path)) is None:
            text = write_source_page(path)
            if path.is_dir() or path.suffix == ".md":
                wanted += find_targets(text, path.parent)
                text = redirect_links(text, path.parent, address)
            hidden = InclusionLevel.NOT_IN_NAV
            files.append(
                File.generated(config, address, content=_UNSEARCHED + text, inclusion=hidden)
            )


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Drop the marks of the tools, because one at the start of a line would end its paragraph."""
    return re.sub(r"(?<!`)<!-- (figure .*?|/|screenshot .*?) -->", "", markdown)


def on_page_content(html: str, page: Page, **_: Any) -> str:
    try:
        return convert_equations(html)
    except ValueError as error:
        _LOG.warning(f"{page.file.src_uri}: {error}")
        return html
