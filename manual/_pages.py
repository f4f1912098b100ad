"""The manual's pages, and the blocks of code in them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
TUTORIALS = DOCS / "tutorials"

_BLOCK = re.compile(
    r"^```(?P<language>\w*)\n(?P<code>.*?)^```$|^<!-- screenshot (?P<shot>[^\n]*?) -->$",
    re.DOTALL | re.MULTILINE,
)


class Block(NamedTuple):
    """A fenced block, or a `<!-- screenshot ... -->` comment, whose language is "screenshot"."""

    language: str
    code: str
    start: int
    end: int


def list_pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def find_blocks(text: str) -> list[Block]:
    return [
        Block("screenshot", found["shot"], *found.span())
        if found["shot"]
        else Block(found["language"], found["code"], *found.span())
        for found in _BLOCK.finditer(text)
    ]


def split_commands(code: str) -> list[list[str]]:
    """Return the words of each `jaxnav` and `jaxnav-sysid` command, apart from synopses."""
    lines = code.replace("\\\n", "").splitlines()
    wanted = (x for x in lines if re.match("jaxnav(-sysid)? ", x) and not re.search(r" \[-", x))
    return [shlex.split(line, comments=True) for line in wanted]


def saved_name(block: Block) -> str | None:
    """Return NAME.toml if the block is a file whose first line is `# NAME.toml`."""
    found = re.match(r"# (\S+\.toml)\n", block.code)
    return found[1] if found and block.language == "toml" else None
