"""The table of inputs, and the scenario file that flies it."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from sysid.design._flight_test import FlightTest
from sysid.design._motion import STEERING, Deflections


def inputs_csv(test: FlightTest, deflections: Deflections) -> str:
    """Return the inputs as the text of a flight table, whose values are departures from trim."""
    # Adding zero takes the sign off a negative zero.
    rounded = np.round(np.asarray(deflections, float), 7) + 0.0
    table = pd.DataFrame(rounded, columns=[*(f"{surface}_rad" for surface in STEERING), "throttle"])
    table.insert(0, "time_s", [f"{time:.2f}" for time in test.time_s])
    return table.to_csv(index=False, float_format="%.7f", lineterminator="\n")


def scenario_toml(test: FlightTest, inputs: Path) -> str:
    """Return the text of a scenario file that flies the table `inputs`, from the same folder."""
    keys = {"format_version": 1, "extends": _refer_to(test.base, inputs.parent), **test.keys}
    keys["aircraft"] = _refer_to(test.keys["aircraft"], inputs.parent)
    keys["controls"] = {**test.keys["controls"], "file": inputs.name}
    return f"# A flight test with the inputs of {inputs.name}.\n{tomli_w.dumps(keys)}"


def _refer_to(name: str | Path, folder: Path) -> str:
    """Return a built-in name as it is, and a file's path as seen from the folder."""
    path = Path(name).expanduser()
    if not path.is_file():
        return str(name)
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # Windows has no relative path to another drive
        return path.resolve().as_posix()
