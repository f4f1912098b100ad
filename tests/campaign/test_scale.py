"""Executors and resuming. Every way of flying gives the same members, and loses no block."""

import json
import os
import shutil
import sys
import time
from types import SimpleNamespace

import h5py
import jax
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import jaxnav
from jaxnav.campaign import _store
from jaxnav.campaign._results import result_bytes, write_dataset
from jaxnav.campaign.executors import _devices
from jaxnav.campaign.executors._cores import Cores
from jaxnav.campaign.executors._executor import even_size, fly_blocks
from jaxnav.cli._app import app
from jaxnav.navigators import Ins
from jaxnav.simulation import load_scenario
from tests.campaign.cheap import (
    ARGUMENTS,
    BLOCK,
    MEMBERS,
    assert_same_members,
    fly,
    started,
    wait_until,
)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return SimpleNamespace(folder=folder, run=fly(out=folder))


@pytest.fixture
def copied(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "copy")


def blocks(folder):
    return sorted(folder.glob("blocks/members-*.nc"))


def interrupted(folder, count=2):
    def stop(_):
        if len(blocks(folder)) == count:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fly(out=folder, progress=stop)


@given(st.integers(1, 3000), st.integers(1, 8), st.integers(1, 300))
def test_blocks_of_one_size_cover_each_member_once(members, workers, largest):
    size, shares, sizes = even_size(members, workers, largest), [], set()

    def work(block, tick):
        sizes.add(len(block))
        tick()
        return -block

    flown = list(fly_blocks(_devices.Devices(), work, 1, np.arange(members), size, shares.append))
    assert sizes == {size}
    assert size <= largest
    assert len(flown) >= min(members, workers) / 2
    assert np.concatenate([result for _, result in flown]).tolist() == list(range(0, -members, -1))
    assert (shares == sorted(shares), shares[-1]) == (True, 1)


def test_an_accelerators_blocks_fit_the_device_with_the_least_memory(monkeypatch):
    stats = [{"bytes_limit": 16e9, "bytes_in_use": used} for used in (0, 6e9)]
    devices = [SimpleNamespace(memory_stats=lambda each=each: each) for each in stats]
    monkeypatch.setattr(jax, "local_devices", lambda: devices)
    monkeypatch.setattr(jax, "local_device_count", lambda: 2)
    assert _devices.Devices().block_size(9_999, 10**6) == 10_000
    assert _devices.Devices().block_size(20_000, 10**6) == 10_000


def test_a_finished_campaign_is_not_flown_again_and_can_grow(finished, copied):
    assert finished.run.resumed == 0
    assert sorted(path.name for path in copied.iterdir()) == [
        "report.html",
        "results.nc",
        "summary.json",
    ]
    again = fly(out=copied, progress=lambda _: pytest.fail("it flew"))
    assert (again.resumed, again.summary) == (MEMBERS, finished.run.summary)
    grown = fly(out=copied, members=MEMBERS + 3)
    assert grown.resumed == MEMBERS
    assert_same_members(grown.data, fly(members=MEMBERS + 3).data)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "seed is 0 there and 1 here"),
        ({"imu": "high"}, "sensors.imu"),
        ({"settings": {"gate_sigmas": 4}}, "navigation.gate_sigmas is 5.0 there and 4.0 here"),
        ({"methods": ["ins", "dead-reckoning"]}, "--method is"),
        ({"members": 6}, "--members 6 would lose"),
    ],
)
@pytest.mark.parametrize("whole", [True, False])
def test_another_campaign_in_the_folder_is_refused(changes, message, whole, copied, tmp_path):
    folder = copied if whole else tmp_path / "begun"
    if not whole:
        interrupted(folder)
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    with pytest.raises(jaxnav.InputError, match=f"{message}.*--overwrite"):
        fly(out=folder, **changes)
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before


def test_overwriting_replaces_another_campaign_and_resumes_its_own(copied):
    fly(out=copied, seed=1, overwrite=True)
    assert xr.load_dataset(copied / "results.nc").attrs["seed"] == 1
    assert fly(out=copied, seed=1, overwrite=True).resumed == MEMBERS


def test_members_of_other_code_are_never_mixed_in(copied, tmp_path, monkeypatch):
    interrupted(tmp_path / "begun")
    monkeypatch.setattr(_store, "code_sha256", lambda: "changed")
    assert fly(out=copied).resumed == 0
    with pytest.raises(jaxnav.InputError, match="another version"):
        fly(out=tmp_path / "begun")


def test_a_users_navigator_is_known_by_its_source():
    def code(kind):
        return _store.Store(None, None, [kind], 1)._code

    class First(Ins):
        def step(self, state, measurements):
            return state

    class Second(Ins):
        def step(self, state, measurements):
            return super().step(state, measurements)

    assert len({code(First), code(First), code(Second), code(Ins)}) == 3


def test_a_damaged_block_is_flown_again(finished, tmp_path):
    interrupted(tmp_path)
    first, _ = blocks(tmp_path)
    first.write_bytes(first.read_bytes()[:5000])
    with pytest.warns(jaxnav.InputWarning, match="damaged.*flown again"):
        run = fly(out=tmp_path)
    assert run.resumed == BLOCK
    xr.testing.assert_identical(run.data, finished.run.data)


def overwrite_values(path):
    """64 bytes in the midst of the errors, where NetCDF itself notices nothing."""
    with h5py.File(path) as file:
        start = file["position_error"].id.get_offset()
    with path.open("r+b") as file:
        file.seek(start + 64)
        file.write(b"A" * 64)
    assert (xr.load_dataset(path)["position_error"] == np.frombuffer(b"AAAA", "f4")).sum() == 16


def test_a_block_whose_values_were_overwritten_is_flown_again(finished, tmp_path):
    interrupted(tmp_path)
    overwrite_values(blocks(tmp_path)[1])
    with pytest.warns(jaxnav.InputWarning, match="damaged, as its checksum shows.*flown again"):
        run = fly(out=tmp_path)
    assert run.resumed == BLOCK
    xr.testing.assert_identical(run.data, finished.run.data)


def test_results_whose_values_were_overwritten_are_never_extended(finished, copied):
    overwrite_values(copied / "results.nc")
    with pytest.raises(jaxnav.InputError, match=r"as its checksum shows.*--overwrite"):
        fly(out=copied, members=MEMBERS + 1)
    xr.testing.assert_identical(fly(out=copied, overwrite=True).data, finished.run.data)


@pytest.mark.parametrize("whole", [True, False])
def test_members_that_were_stored_without_a_checksum_are_flown_again(
    whole, finished, copied, tmp_path
):
    folder = copied if whole else tmp_path / "begun"
    if not whole:
        interrupted(folder)
    # The blocks of an earlier version are refused instead, as tests/compatibility shows.
    code = {"code_sha256": "earlier"} if whole else {}
    for path in folder.rglob("*.nc"):
        write_dataset(xr.load_dataset(path).assign_attrs(**code), path)
    with pytest.raises(jaxnav.InputError, match="seed is 0 there and 1 here"):
        fly(out=folder, seed=1)
    with pytest.warns(jaxnav.InputWarning, match="has no checksum.*flown again"):
        run = fly(out=folder)
    assert (run.resumed, blocks(folder)) == (0, [])
    xr.testing.assert_identical(run.data, finished.run.data)


def test_the_size_of_the_results_is_known_before_the_flight(finished):
    records = (each for each in finished.run.data.data_vars.values() if "time" in each.dims)
    scenario = load_scenario("thesis", {"duration_s": 40, "outages": [{"start_s": 20}]})
    assert result_bytes(scenario, 1, MEMBERS) == sum(each.nbytes for each in records)


def test_the_folder_is_locked_while_a_campaign_flies(finished, tmp_path):
    def intrude(share):
        if share == 1:
            with pytest.raises(jaxnav.InputError, match="in use by another command"):
                fly(out=tmp_path, seed=1, overwrite=True)

    (tmp_path / "track.csv").touch()
    with pytest.warns(jaxnav.InputWarning, match=r"did not write track\.csv"):
        assert fly(out=tmp_path, progress=intrude).summary == finished.run.summary


@pytest.mark.parametrize("saved", [2, 6])
def test_a_full_disk_loses_no_saved_block(saved, finished, tmp_path):
    """A limit on the size of files makes writes fail partway, at a block or at `results.nc`."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill(_):
        if len(blocks(tmp_path)) == saved:
            resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))

    try:
        with pytest.raises(OSError, match=r"\.nc: there is no room"):
            fly(out=tmp_path, progress=fill)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(list(tmp_path.rglob("*.*"))) == saved
    run = fly(out=tmp_path)
    assert run.resumed == min(saved * BLOCK, MEMBERS)
    xr.testing.assert_identical(run.data, finished.run.data)


@pytest.mark.slow
def test_a_killed_run_of_two_workers_is_resumed(finished, tmp_path):
    longer = [*ARGUMENTS, "--members=100", f"--out={tmp_path}"]
    with started("jaxnav", *longer, "--workers=2") as process:
        wait_until(lambda: len(blocks(tmp_path)) >= 3, process)
        process.kill()
    saved = len(blocks(tmp_path))
    result = CliRunner().invoke(app, [*longer, "--workers=1"])
    assert f"{saved * BLOCK} of 100 members were already in" in result.stdout
    results = xr.load_dataset(tmp_path / "results.nc")
    assert_same_members(results.isel(member=slice(MEMBERS)), finished.run.data)
    assert len(np.unique(results["latitude"][:, -1])) == 100
    assert not (tmp_path / "blocks").exists()


@pytest.mark.slow
def test_sharding_over_simulated_devices(finished, tmp_path):
    whole = [each for each in ARGUMENTS if "block-size" not in each]
    with (tmp_path / "log").open("w+") as log:
        environment = {"JAX_NUM_CPU_DEVICES": "3", "JAX_LOG_COMPILES": "1", "PJRT_NPROC": "3"}
        assert started("jaxnav", *whole, f"--out={tmp_path}", errors=log, **environment).wait() == 0
    lines = (tmp_path / "log").read_text().splitlines()
    (compiled,) = (line for line in lines if "Compiling jit(advance_block_a_minute)" in line)
    assert "'members': 3" in compiled
    assert_same_members(xr.load_dataset(tmp_path / "results.nc"), finished.run.data)


@pytest.mark.slow
def test_a_dask_cluster_survives_the_death_of_a_worker(finished, tmp_path):
    distributed, notice = pytest.importorskip("distributed"), tmp_path / "scheduler.json"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    processes = [started("dask", "scheduler", *local, "--port=0", f"--scheduler-file={notice}")]
    try:
        wait_until(lambda: notice.exists() and notice.read_text().endswith("}"), *processes)
        address = json.loads(notice.read_text())["address"]
        alone = ["--nthreads=1", "--no-nanny", f"--local-directory={tmp_path}"]
        processes += [started("dask", "worker", address, *local, *alone) for _ in "12"]
        with distributed.Client(address, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == 2, *processes)

        def kill_a_worker(share):
            if share > 0.1:
                processes[-1].kill()

        options = {"members": 100, "workers": None, "progress": kill_a_worker}
        run = fly(scheduler=address, out=tmp_path / "out", **options)
        assert [process.poll() is None for process in processes] == [True, True, False]
        with distributed.Client(address, set_as_default=False) as client:
            # While a scheduler imports JAX it reads nothing, and its clients may time out.
            assert not client.run_on_scheduler(lambda: "jax" in sys.modules)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert_same_members(run.data, fly(members=100).data)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scheduler": "nonsense://", "workers": None}, "cannot connect.*dask scheduler"),
        ({"scheduler": "nonsense://"}, "--workers is for this machine"),
        ({"block_size": 0}, "--block-size is 0"),
    ],
)
def test_bad_options_are_refused(changes, message):
    with pytest.raises(jaxnav.InputError, match=message):
        fly(**changes)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(jaxnav.InputError, match=r'pip install "\.\[cluster\]"'):
        fly(scheduler="nonsense://", workers=None)


def test_a_worker_that_grows_as_in_compiling_is_kept():
    def work(block, _):
        if not hasattr(sys, "compiled"):
            time.sleep(1.1)  # loky looks at most once a second
            sys.compiled = np.ones(50_000_000)
        return os.getpid()

    with Cores(1) as cores:
        assert len({pid for _, pid in cores.run(work, [np.arange(1)] * 3, lambda: None)}) == 1
