"""Pages for the files outside docs/ that the manual links to, so that those links work offline."""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

from manual._pages import DOCS, ROOT

FOLDER = "source"
_LINK = re.compile(r"^```.*?^```$|\]\((?P<name>[^):#\s]+)(?P<anchor>#[^)]*)?\)", re.S | re.M)
_LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml", ".plan": "json", ".geojson": "json"}


def address_of(path: Path) -> str:
    """Return where a file or a folder of the repository is in the site."""
    if path.is_relative_to(DOCS):
        return "index.md" if path == DOCS else path.relative_to(DOCS).as_posix()
    # MkDocs leaves out names that begin with a dot, and takes README.md for a folder's index.
    name = re.sub(r"(^|/)\.", r"\1dot-", path.relative_to(ROOT).as_posix())
    return f"{FOLDER}/{name}.md"


def find_targets(text: str, folder: Path) -> Iterator[Path]:
    """Yield what a page in `folder` links to outside docs/."""
    for link in _LINK.finditer(text):
        target = (folder / (link["name"] or "")).resolve()
        if link["name"] and _is_source(target):
            yield target


def redirect_links(text: str, folder: Path, address: str) -> str:
    """Return a page from `folder` with its links as seen from its `address` in the site."""

    def redirect(link: re.Match[str]) -> str:
        target = (folder / (link["name"] or "")).resolve()
        if not link["name"] or not (_is_source(target) or target.is_relative_to(DOCS)):
            return link[0]
        relative = posixpath.relpath(address_of(target), posixpath.dirname(address) or ".")
        return f"]({relative}{link['anchor'] or ''})"

    return _LINK.sub(redirect, text)


def write_source_page(path: Path) -> str:
    """Return a page that shows a file or lists a folder, with links as in the repository."""
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        entries = sorted(x.name for x in path.iterdir() if not x.name.startswith((".", "__py")))
        # Links in every folder would put all of the code into the site.
        is_linked = path.is_relative_to(ROOT / "examples") or not any(path.glob("*.py"))
        line = f"- [`{{0}}`]({path.name}/{{0}})" if is_linked else "- `{0}`"
        return title + "\n".join(map(line.format, entries))
    try:
        text = path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        return title + "This file is not text. It is in the repository."
    if path.suffix == ".md":
        return text
    return f"{title}``````{_LANGUAGES.get(path.suffix, 'text')}\n{text}\n``````"


def _is_source(path: Path) -> bool:
    return path.exists() and ROOT in path.parents and not path.is_relative_to(DOCS)
