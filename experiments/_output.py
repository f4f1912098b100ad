"""Markdown tables that print as they are filled, and empty figures."""

from typing import Any

from matplotlib.figure import Figure


def heading(*names: str) -> None:
    row(*names)
    print("|---" + "|---:" * (len(names) - 1) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def panels(rows: int, columns: int, **options: Any) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(5.2 * columns, 3.6 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)
