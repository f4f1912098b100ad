"""What is kept for the next start is used again, and never in the place of something else."""

import os

import equinox as eqx
import jax
import numpy as np
import pytest

from jaxnav.cli._start import keep_newest, use_compilation_cache
from jaxnav.earth import Atmosphere
from jaxnav.kernels import _cache, _traces
from jaxnav.kernels._precision import narrowed, working_precision


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, and says whether that had to trace it."""

    monkeypatch.setattr(_cache, "folder", lambda: tmp_path)

    def run(*args):
        traced = []

        def step(x, *_):
            traced.append(True)
            return x, {"third": narrowed(x) / 3}

        _, result = _traces.stored(step)(*args)
        np.testing.assert_allclose(result["third"], args[0] / 3, rtol=1e-6)
        return bool(traced)

    return run


def test_new_values_use_the_trace_but_other_shapes_precision_or_code_do_not(start, monkeypatch):
    assert start(np.ones(2), Atmosphere())
    assert not start(np.arange(2.0), Atmosphere(5.0))
    assert start(np.ones(3), Atmosphere())
    assert start(np.ones(2), None)
    with working_precision("float32"):
        assert start(np.ones(2), Atmosphere())
    monkeypatch.setattr(_traces, "code_sha256", lambda: "another version")
    assert start(np.ones(2), Atmosphere())


def test_a_users_class_is_traced_every_time(start, tmp_path):
    class Mine(eqx.Module):
        gain: float

    for argument in (Mine(1.0), jax.tree_util.Partial(lambda: None)):
        assert start(np.ones(2), argument)
    assert not list(tmp_path.iterdir())


def test_a_damaged_trace_is_replaced(start, tmp_path):
    start(np.ones(2))
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-50])
    assert [start(np.ones(2)), start(np.ones(2))] == [True, False]


def test_the_files_unused_for_longest_go_first(tmp_path):
    for name, used in {"a": 30, "b": 10, "c": 20}.items():
        (tmp_path / name).write_bytes(bytes(100))
        os.utime(tmp_path / name, (used, 1))
    keep_newest(tmp_path, 250)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "c"]


@pytest.mark.parametrize(("home", "chosen"), [("home", None), ("file", None), ("home", "mine")])
def test_the_commands_choose_a_folder_only_if_they_may_and_can(tmp_path, monkeypatch, home, chosen):
    (tmp_path / "file").touch()
    folder = tmp_path / home / "jaxnav"
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: folder)
    monkeypatch.setattr(os, "environ", {"JAX_COMPILATION_CACHE_DIR": chosen} if chosen else {})
    use_compilation_cache()
    default = str(folder) if home == "home" else None
    assert os.environ.get("JAX_COMPILATION_CACHE_DIR") == (chosen or default)
