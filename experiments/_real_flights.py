"""The real flights, which lie beside the log that `--citation` names, as they are distributed."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import sysid
from jaxnav.flights import read_log

from ._setup import Setup

THOR_MAP = Path(__file__).parents[1] / "examples" / "maps" / "thor.toml"
THOR = {"mass": 1.959, "span": 1.27, "wing_area": 0.3097}
CITATION = {"mass": 6400, "span": 15.911, "wing_area": 30}


class Flight(NamedTuple):
    name: str
    log: Path
    options: dict[str, Any]
    size: dict[str, Any]


def list_pairs(setup: Setup) -> list[tuple[Flight, Flight]]:
    """Each flight with controls, and then the other flight of the same aircraft."""
    tables, thor = setup.citation.parent, setup.citation.parent.parent / "thor"
    first, second = (
        Flight(f"Thor {number}", thor / name, {"map": THOR_MAP, "date": date}, THOR)
        for number, date in ((75, "2012-10-10"), (79, "2012-10-30"))
        for name in [f"thor_flight{number}_{date.replace('-', '_')}.mat"]
    )
    early, late = (
        Flight(f"Citation {year}", tables / name, {"date": "2026-07-01"}, CITATION)
        for year in (2018, 2019)
        for name in [f"citation_{year}.csv.gz"]
    )
    return [(first, second), (second, first), (early, late), (late, early)]


def with_model_of(flight: Flight, other: Flight, setup: Setup) -> dict[str, Any]:
    """Return the arguments of `navigate` for a flight, with a model that is fitted to the other.

    A fit takes minutes, so one that an earlier run left in `--out` serves again.
    """
    model = setup.out / f"{other.name.lower().replace(' ', '')}.toml"
    if not (setup.quick or model.exists()):
        sysid.fit(other.log, **other.options, **other.size, out=model)
    log: Path | pd.DataFrame = flight.log
    if flight.size is CITATION:
        # The aileron's sign flips between these two recordings.
        table = read_log(flight.log).table
        log = table.assign(aileron_rad=-table["aileron_rad"])
    return {"log": log, "aircraft": None if setup.quick else model, **flight.options}
