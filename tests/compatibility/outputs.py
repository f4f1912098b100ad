"""Checks that a command still writes all that its files in `outputs-1` hold. Never edit those.

They come from the tests that call `assert_nothing_is_lost`. Long tables and lists were cut short.
"""

import json
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import scipy.io
import xarray as xr

OUTPUTS = Path(__file__).with_name("outputs-1")


def assert_nothing_is_lost(name, folder):
    """Each file under `outputs-1/name` is in the folder, with all its keys, columns and units."""
    stored = [path for path in (OUTPUTS / name).rglob("*") if path.is_file()]
    assert stored
    for path in stored:
        written = Path(folder) / path.relative_to(OUTPUTS / name)
        assert layout_of(path) - layout_of(written) == set(), path.name


def layout_of(path):
    match path.suffix:
        case ".json" | ".geojson":
            return keys_of(json.loads(path.read_text(encoding="utf-8")))
        case ".toml":
            return keys_of(tomllib.loads(path.read_text(encoding="utf-8")))
        case ".csv":
            return set(pd.read_csv(path, nrows=0))
        case ".nc":
            return variables_of(xr.load_dataset(path, decode_timedelta=False))
        case ".mat":
            return {(name, shape) for name, shape, _ in scipy.io.whosmat(path)}
        case ".npz":
            with np.load(path) as arrays:
                return {(name, values.shape) for name, values in arrays.items()}
    tree = ElementTree.parse(path)
    return {(each.tag, each.get("name"), each.get("unit")) for each in tree.iter()}


def keys_of(content, path=""):
    if isinstance(content, list):
        tables = (each for each in content if isinstance(each, dict))
        return {path}.union(*(keys_of(each, f"{path}[]") for each in tables))
    if isinstance(content, dict):
        return {path}.union(*(keys_of(each, f"{path}.{key}") for key, each in content.items()))
    return {path}


def variables_of(data):
    described = ((name, x.dims, x.attrs.get("units")) for name, x in data.variables.items())
    return {*described, *data.attrs}
