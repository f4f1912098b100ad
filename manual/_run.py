"""Run a page's blocks as its reader would, in the current folder."""

import contextlib
import io
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from typer.testing import CliRunner

from manual._pages import ROOT, Block, saved_name, split_commands
from manual._programs import PROGRAMS

COLUMNS = 100


class CommandFailedError(Exception):
    """A command in a page ended with a status other than 0."""


class Reader:
    """Follows one page. Its Python blocks share their names, and it has a copy of examples/.

    Args:
        adapt: Is given the words of each command, and returns those to run.
    """

    def __init__(self, adapt: Callable[[list[str]], list[str]] = list) -> None:
        shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("__pycache__"))
        self._adapt = adapt
        self._names: dict[str, Any] = {"__name__": "__main__"}

    def run_block(self, block: Block) -> str | None:
        """Return what the block printed, or None if it holds nothing to run."""
        if name := saved_name(block):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(block.code, encoding="utf-8")
        elif block.language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block.code, self._names)
            return printed.getvalue()
        elif block.language == "" and (commands := split_commands(block.code)):
            return "".join(map(self.run_command, commands))
        return None

    def run_command(self, words: list[str]) -> str:
        """Return what the command printed, with its warnings."""
        program, *arguments = self._adapt(words)
        result = CliRunner(env={"COLUMNS": str(COLUMNS)}).invoke(
            PROGRAMS[program], arguments, prog_name=program, catch_exceptions=False
        )
        if result.exit_code:
            raise CommandFailedError(f"{' '.join(words)}\n{result.output}")
        return result.output
