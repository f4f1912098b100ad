"""What several test files need."""

import functools
import tomllib
from pathlib import Path

import jax
import numpy as np
import pytest
import tomli_w
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from jaxnav import draw_model_errors, member_key
from jaxnav.aircraft._file import BUILTIN_FOLDER
from jaxnav.arrays import scan_intervals
from jaxnav.earth import local_earth
from jaxnav.motion import strapdown_step
from jaxnav.simulation import load_scenario

ROOT = Path(__file__).parents[1]
ONE_SHAPE = {"block_size": 16, "workers": 1}
"""The block that campaigns of up to 16 members get, so that larger ones share its compilations."""


def with_plain_spaces(page):
    """A report joins each number to its unit with a no-break space."""
    return page.replace("\N{NO-BREAK SPACE}", " ")


def shared_flight(name, folder="tables"):
    path = ROOT.parent / "shared" / "flights" / folder / name
    if not path.exists():
        pytest.skip(f"the test flight {name} is not distributed with jaxnav")
    return path


def vectors(limit, size=3):
    return st.lists(st.floats(-limit, limit), min_size=size, max_size=size).map(np.array)


def rotation(q):
    """SciPy's view of quaternions whose components lie on the first axis."""
    return Rotation.from_quat(np.asarray(q).T, scalar_first=True)


def aircraft_file(folder, base, change):
    """A built-in aircraft's file after `change` has edited its tables."""
    content = tomllib.loads((BUILTIN_FOLDER / f"{base}.toml").read_text(encoding="utf-8"))
    change(content)
    path = folder / "mine.toml"
    path.write_text(tomli_w.dumps(content), encoding="utf-8")
    return path


def write_csv(table, path):
    """`to_csv`, but sooner: the tests write the same long columns many times."""
    if not (table.dtypes == np.float64).all() or path.suffix != ".csv":
        return table.to_csv(path, index=False)
    columns = (_as_text(values.tobytes()) for values in table.to_numpy().T)
    rows = [",".join(table.columns), *map(",".join, zip(*columns, strict=True)), ""]
    path.write_text("\n".join(rows), encoding="utf-8")


@functools.lru_cache(100)
def _as_text(column):
    return [repr(x) if x == x else "" for x in np.frombuffer(column).tolist()]


@functools.cache
def member_finder(members):
    """Tells a navigator of `thesis` which of the first members it flies, by its model's errors."""
    uncertainty, keys = (
        load_scenario("thesis").model_uncertainty(),
        member_key(0, np.arange(members)),
    )
    drawn = np.asarray(jax.vmap(draw_model_errors, (None, 0), -1)(uncertainty, keys).delta.values)
    return lambda aircraft: abs(aircraft.delta.values[0].sum() - drawn[0]).argmin()


def free_inertial(state, imu, dt):
    """Unaided strapdown through samples with a leading time axis; the state after each step."""

    def step(state, start, end):
        state = strapdown_step(state, local_earth(state.position), start, end, dt)
        return state, state.packed

    return np.asarray(jax.jit(lambda state, imu: scan_intervals(step, state, imu)[1])(state, imu))
