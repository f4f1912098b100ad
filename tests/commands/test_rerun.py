"""A second `navigate` into a folder leaves nothing of the first, and all that is the user's."""

import shutil

import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav.navigators import DeadReckoning
from tests.commands.test_dead_reckoning import DAY, flight
from tests.compatibility.outputs import assert_nothing_is_lost
from tests.compatibility.surface import STORED

ONE_METHOD = ["report.html", "summary.json", "track.csv"]


class Mine(DeadReckoning):
    name = "My method"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    flight().iloc[:200].to_csv(path, index=False)
    return path


def navigate(log, out, methods=("dead-reckoning",), **options):
    return jaxnav.navigate(log, methods=methods, deny=150, date=DAY, out=out, **options)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture(scope="module")
def compared(log, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    navigate(log, folder, ["dead-reckoning", Mine], export=["kml", "geojson"], smooth=True)
    written = {"track-my_method.csv", "track-smoothed.csv", "track.kml", "track.geojson"}
    assert written < set(names(folder))
    assert "Errors of the smoothed track" in (folder / "report.html").read_text(encoding="utf-8")
    return folder


@pytest.fixture
def folder(compared, tmp_path):
    return shutil.copytree(compared, tmp_path / "out")


def test_stale_tracks_and_exports_are_removed(log, folder):
    navigate(log, folder, export="kml")
    assert names(folder) == [*ONE_METHOD, "track.kml"]
    navigate(log, folder)
    assert names(folder) == ONE_METHOD


def test_a_method_cannot_share_the_file_of_the_smoothed_track(log, folder):
    methods = ["dead-reckoning", type("Smoothed", (DeadReckoning,), {"name": "Smoothed"})]
    with pytest.raises(jaxnav.InputError, match="'Smoothed' and --smooth would share"):
        navigate(log, folder, methods, smooth=True, progress=pytest.fail)


def test_a_users_files_stay_and_those_that_look_like_results_are_named(log, folder):
    shutil.copy(folder / "track.csv", folder / "track-ins.csv")
    shutil.copy(STORED / "uncertainty.nc", folder / "results.nc")
    own = ["track-notes.csv", "track-my_method.csv", "track.kml", "track.geojson"]
    for name in own:
        (folder / name).write_text("time_s,latitude_deg,longitude_deg\n")
    with pytest.warns(jaxnav.InputWarning, match=r"did not write results\.nc, track-ins\.csv, and"):
        navigate(log, folder)
    assert names(folder) == sorted([*ONE_METHOD, *own, "track-ins.csv", "results.nc"])


def test_a_track_that_serves_as_the_wind_stays(log, folder):
    wind = folder / "track-my_method.csv"
    navigate(log, folder, wind=wind)
    assert names(folder) == sorted([*ONE_METHOD, wind.name])
    assert np.isfinite(pd.read_csv(wind)["wind_n_m_s"]).any()


def test_the_folder_is_locked_during_the_flight_and_whole_after_ctrl_c(log, folder):
    def intrude_and_stop(_):
        with pytest.raises(jaxnav.InputError, match="in use by another command"):
            navigate(log, folder)
        raise KeyboardInterrupt

    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        navigate(log, folder, progress=intrude_and_stop)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_files_keep_their_format(compared):
    assert_nothing_is_lost("navigate", compared)
