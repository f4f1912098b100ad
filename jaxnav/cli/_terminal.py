"""What the commands show in a terminal. Users' text is never read as markup."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import rich.box
import rich.progress
import rich.table
import typer
from rich.console import Console, JustifyMethod
from rich.text import Text

from jaxnav._errors import InputError, InputWarning
from jaxnav.files._text import printable
from jaxnav.report._tables import Table

# The second is what a shell reports of a program that Ctrl-C has ended.
_BAD_INPUT, _INTERRUPTED = 2, 130
_LONGEST_NAME = 30


def print_text(text: str) -> None:
    """Print `text` to standard output, with escapes for whatever could steer a terminal."""
    Console(markup=False, highlight=False, emoji=False).print(_lines(text), soft_wrap=True)


def refuse(message: str) -> NoReturn:
    Console(stderr=True).print(Text(_lines(f"Error: {message}")), soft_wrap=True)
    raise typer.Exit(_BAD_INPUT) from None


def print_table(table: Table, most_rows: int = 10, text_columns: int = 1) -> None:
    """Print a table to standard output, unless it has no rows.

    Args:
        table: What to print.
        most_rows: Further rows are only counted, and the reader is sent to the report.
        text_columns: So many columns are aligned left, and the rest right.
    """
    if not table.rows:
        return
    hidden = len(table.rows) - most_rows
    drawn = rich.table.Table(
        title=Text(printable(table.title), style="table.title"),
        caption=f"and {hidden} more in the report" if hidden > 0 else None,
        box=rich.box.SIMPLE_HEAD,
        title_justify="left",
    )
    for index, name in enumerate(table.header):
        side: JustifyMethod = "right" if index >= text_columns else "left"
        # In a narrow terminal the headers give way, and not the names of the rows.
        whole = index == 0 and all(len(row[0]) <= _LONGEST_NAME for row in table.rows)
        drawn.add_column(Text(printable(name)), justify=side, overflow="fold", no_wrap=whole)
    for row in table.rows[:most_rows]:
        drawn.add_row(*(Text(printable(cell)) for cell in row))
    Console().print(drawn)


@contextmanager
def show_progress(
    activity: str,
    preparing: str = "Preparing and compiling",
    if_stopped: str = "This command saves nothing until its end, so run it again from the start.",
) -> Iterator[Callable[[float], None]]:
    """Show a progress bar during a command's work, and its warnings and errors as plain messages.

    An `InputError` ends the command with the exit status 2, Ctrl-C with 130, and a lack of memory
    or an `OSError` with 1.

    Args:
        activity: The bar's label, like "Fitting".
        preparing: Its label until the first progress is reported.
        if_stopped: What users are told after Ctrl-C.

    Yields:
        The function to call with the share of the work that is done.
    """
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    usual = warnings.showwarning

    def show_warning(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if category is InputWarning:
            console.print(_lines(f"Warning: {message}"))
        else:
            usual(message, category, *rest)

    bar = rich.progress.Progress(
        *rich.progress.Progress.get_default_columns(),
        rich.progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not sys.stderr.isatty(),
    )
    task = bar.add_task(preparing, total=None)
    try:
        with bar, warnings.catch_warnings():
            warnings.showwarning = show_warning  # type: ignore[assignment]
            yield lambda share: bar.update(task, description=activity, total=1.0, completed=share)
    except InputError as error:
        refuse(str(error))
    except OSError as error:
        console.print(_lines(f"Error: {error}"))
        raise typer.Exit(1) from None
    except MemoryError:
        console.print(
            "Error: there is not enough memory. Close other programs, or run less at once."
        )
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        console.print(_lines(f"Stopped. {if_stopped}"))
        raise typer.Exit(_INTERRUPTED) from None


def _lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))
