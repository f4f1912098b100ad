"""Reading any log as a flight table."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from jaxnav.flights._recording import Facts
from jaxnav.flights._table import read_flight


@dataclasses.dataclass(frozen=True)
class Log:
    path: Path
    facts: Facts
    table: pd.DataFrame
    """Its times increase strictly, on the log's own clock. No column is wholly empty."""
    origins: Mapping[str, str]
    """Where in the file each column comes from."""


def read_log(path: str | Path, map: str | Path | None = None) -> Log:
    table = read_flight(path)
    return Log(Path(path), Facts("flight table"), table, {name: name for name in table})
