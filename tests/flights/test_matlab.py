import gzip
import io
import struct
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from jaxnav import InputError
from jaxnav.flights import read_flight
from jaxnav.flights._log import read_recording

IMU = {"t": np.arange(4.0), "gyro": np.arange(12.0).reshape(4, 3)}
GPS = {"t": np.array([500, 2000], np.uint16), "lat": np.array([48.0, 49.0])}
LOG = {"log": {"imu": IMU, "gps": GPS}}
MAP = """format_version = 1
time = "imu.t"
[columns]
gyro_y_rad_s = "gyro(:, 2)"
gnss_latitude_deg = { name = "lat", time = { name = "gps.t", unit = "ms" } }
"""


def version_5(content, **options):
    scipy.io.savemat(file := io.BytesIO(), content, **options)
    return b"MATLAB 5.0 MAT-file".ljust(116) + file.getvalue()[116:]


def version_7_3(content, finish=lambda file: None):
    def write(group, content):
        for name, value in content.items():
            if isinstance(value, dict):
                write(group.create_group(name), value)
            else:
                dataset = group.create_dataset(name, data=np.atleast_2d(value.T), compression=3)
                dataset.attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(data := io.BytesIO(), "w", userblock_size=512) as file:
        write(file, content)
        finish(file)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + data.getvalue()[128:]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("matlab")

    def read(data, channel_map=MAP):
        (folder / "log.dat").write_bytes(data)
        (folder / "map.toml").write_text(channel_map or "")
        return read_flight(folder / "log.dat", channel_map and folder / "map.toml")

    return read


FILES = {
    "plain": version_5(LOG),
    "compressed": version_5(LOG, do_compression=True),
    "gzipped": gzip.compress(version_5(LOG), mtime=0),
    "7.3": version_7_3(LOG),
}


def assert_is_the_log(table):
    np.testing.assert_array_equal(
        table.T, [[0, 0.5, 1, 2, 3], [1, np.nan, 4, 7, 10], [np.nan, 48, np.nan, 49, np.nan]]
    )


@pytest.mark.parametrize("kind", FILES)
def test_structs_matrices_and_own_clocks(read, kind):
    assert_is_the_log(read(FILES[kind]))


def test_cells_and_struct_arrays_are_named_as_in_matlab(tmp_path):
    samples = np.array([(1.0,), (2.0,)], [("p", object)])
    runs = np.array([(np.ones(2),), (np.ones(3),)], [("q", object)])
    cells = np.array([np.ones((2, 3)), "text"], object)
    (tmp_path / "a").write_bytes(version_5({"s": samples, "runs": runs, "c": cells, "none": []}))
    signals = read_recording(tmp_path / "a").signals
    assert list(signals) == ["s.p", "runs(1).q", "runs(2).q", "c{1}(1,:)", "c{1}(2,:)"]
    assert list(signals["s.p"].values) == [1, 2]


@pytest.mark.parametrize(
    ("content", "channel_map", "message"),
    [
        (LOG, None, "Give a channel map"),
        (LOG, MAP.replace("imu.t", "t"), "'t' fits several channels: 'log.imu.t', 'log.gps.t'"),
        (LOG, MAP.split(", time")[0] + "}", "'log.gps.lat' has 2 samples, but 'log.imu.t' has 4"),
        ({"imu": IMU | {"t": [0, 1, 0.5, 2]}, "gps": GPS}, MAP, "row 3: 'imu.t' goes from 1.0"),
        ({"imu": IMU, "gps": GPS | {"lat": "north"}}, MAP, "'gps.lat' is not a vector"),
    ],
)
def test_a_fault_is_named(read, content, channel_map, message):
    with pytest.raises(InputError, match=message):
        read(version_5(content), channel_map)


def test_bombs_are_refused_by_their_declared_size(read):
    packed = zlib.compress(struct.pack("<II", 14, 2**31) + bytes(1000))
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(version_5({}) + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="limit of 8 GiB"):
        read(version_7_3(LOG, lambda file: file.create_dataset("x", (10**11,), float, chunks=True)))
    with pytest.raises(InputError, match="larger than their data"):
        read(version_7_3(LOG, lambda file: file.create_dataset("x", (10**6,), float, chunks=(1,))))


def test_data_in_other_files_are_not_read(tmp_path):
    (tmp_path / "other").write_bytes(bytes(32))

    def link(file):
        file.create_dataset("x", (4,), float, external=[(str(tmp_path / "other"), 0, 32)])

    (tmp_path / "log").write_bytes(version_7_3({"t": IMU["t"]}, link))
    assert list(read_recording(tmp_path / "log").signals) == ["t"]


@pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
@pytest.mark.parametrize("kind", FILES)
@given(where=st.floats(0, 1, exclude_max=True), byte=st.none() | st.integers(0, 255))
def test_a_damaged_file_is_read_or_refused(read, kind, where, byte):
    data, place = FILES[kind], int(where * len(FILES[kind]))
    data = data[:place] if byte is None else data[:place] + bytes([byte]) + data[place + 1 :]
    try:
        table = read(data)
    except InputError:
        return
    # Without a checksum, a changed number is just another number.
    if byte is None or kind in ("compressed", "gzipped"):
        assert_is_the_log(table)
