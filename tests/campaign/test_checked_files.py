"""Any damage to a stored result shows, and its checksum does not hinder a NetCDF reader."""

import hashlib
import shutil

import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import jaxnav
from jaxnav.campaign._checked_files import Checksum, verify_checksum
from jaxnav.campaign._identity import Identity
from jaxnav.campaign._results import write_dataset
from jaxnav.campaign._store import Store
from tests.compatibility.surface import STORED


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    path = tmp_path_factory.mktemp("checked") / "results.nc"
    write_dataset(xr.load_dataset(STORED / "results.nc"), path, checksum=True)
    return path


def test_a_checked_file_is_netcdf_and_ends_in_the_sha256_of_the_rest(checked):
    xr.testing.assert_identical(xr.load_dataset(checked), xr.load_dataset(STORED / "results.nc"))
    content, _, digest = checked.read_bytes().rpartition(b"\njaxnav sha256 ")
    assert digest.decode() == hashlib.sha256(content).hexdigest()
    assert verify_checksum(checked) is Checksum.MATCHES
    assert verify_checksum(STORED / "results.nc") is Checksum.ABSENT


@pytest.mark.parametrize("name", ["results.nc", "blocks/members-000000-000002.nc"])
def test_what_an_earlier_jaxnav_stored_is_neither_trusted_nor_lost(name, tmp_path):
    (tmp_path / "blocks").mkdir()
    shutil.copy(STORED / "results.nc", tmp_path / name)
    store = Store(tmp_path, Identity.of(xr.load_dataset(tmp_path / name)), [], 3)
    finished = pytest.warns(jaxnav.InputWarning, match="has no checksum.*flown again")
    unfinished = pytest.raises(jaxnav.InputError, match=r"another version.*--overwrite")
    with finished if name == "results.nc" else unfinished:
        store.resume(overwrite=False)
    assert store.missing.tolist() == [0, 1, 2]
    assert (tmp_path / name).read_bytes() == (STORED / "results.nc").read_bytes()


@given(st.floats(0, 1), st.integers(1, 64), st.booleans())
def test_no_damage_passes(checked, place, length, is_cut_off):
    content = bytearray(checked.read_bytes())
    start = round(place * (len(content) - length))
    content[start : start + length] = bytes(x ^ 1 for x in content[start : start + length])
    damaged = checked.with_name("damaged.nc")
    damaged.write_bytes(content[:start] if is_cut_off else content)
    assert verify_checksum(damaged) is not Checksum.MATCHES
