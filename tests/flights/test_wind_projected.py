"""Projected grids, against ecCodes' places of the nodes and closed forms of the winds' angle."""

import numpy as np
import pytest
import xarray as xr

from jaxnav import InputError, InputWarning
from jaxnav.flights.wind._grid import read_grid
from jaxnav.flights.wind.grids import _projected
from tests.flights.forecasts import look_up, reach_around, saved

pytest.importorskip("eccodes")
from tests.flights import grib_files as grib

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
SPHERE = {"earth_radius": 6371229.0}


def rotated_angle(latitude, longitude):
    """The grid's north is the bearing of its pole, which is at 40° N, 170° W."""
    latitude, pole, apart = np.radians(latitude), np.radians(40), np.radians(-170 - longitude)
    towards_north = np.cos(latitude) * np.tan(pole) - np.sin(latitude) * np.cos(apart)
    return np.arctan2(np.sin(apart), towards_north)


# Each has its GRIB keys, its CF keys, and the bearing of its y axis. The first is the formula of
# HRRR's FAQ.
GRIDS = {
    "Lambert": (
        grib.hrrr((40, 238), 12_000, (50, 40)),
        {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": 38.5}
        | {"longitude_of_central_meridian": 262.5, "latitude_of_projection_origin": 30.0},
        lambda _, longitude: np.radians(0.622515 * (longitude - 262.5)),
    ),
    "polar, across the date line": (
        grib.projected(
            20, (58, 178), 12_000, (50, 40), LaDInDegrees=60.0, orientationOfTheGridInDegrees=225.0
        ),
        {"grid_mapping_name": "polar_stereographic", "standard_parallel": 60.0}
        | {"straight_vertical_longitude_from_pole": 225.0, "latitude_of_projection_origin": 90.0},
        lambda _, longitude: np.radians(longitude - 225),
    ),
    "rotated": (
        {"gridDefinitionTemplateNumber": 1, **grib.regular((0, 340), (3.9, 344.9), 0.1)}
        | {"latitudeOfSouthernPoleInDegrees": -40.0, "longitudeOfSouthernPoleInDegrees": 10.0}
        | {"resolutionAndComponentFlags": 56},
        {"grid_mapping_name": "rotated_latitude_longitude"}
        | {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0},
        rotated_angle,
    ),
}


class Case:
    """A wind that differs from node to node, along the grid and as it truly blows."""

    def __init__(self, name):
        self.keys, self.mapping, angle = GRIDS[name]
        self.writer = grib.Writer(self.keys)
        self.latitude, self.longitude = self.writer.latitude, self.writer.longitude
        rows, columns = np.indices(self.writer.shape)
        self.y, self.x = 10 + rows / 4, 20 - columns / 4
        bearing = angle(self.latitude, self.longitude)
        cos, sin = np.cos(bearing), np.sin(bearing)
        self.true = np.array([cos * self.y - sin * self.x, cos * self.x + sin * self.y])
        self.reach = reach_around(self.latitude[20, 25], self.longitude[20, 25])

    def check(self, path):
        inner = np.s_[..., 13:28, 18:33]
        found = look_up(read_grid(path, self.reach), self.latitude[inner], self.longitude[inner])
        np.testing.assert_allclose(found, self.true[inner], atol=0.02)

    def grib(self, folder, north, east, **keys):
        messages = grib.Writer(self.keys | keys).winds(grib.ISOBARIC, 850, 0, north, east)
        return grib.saved(folder / "wind.grib2", messages)

    def dataset(self, winds, names=("y_wind", "x_wind"), **attributes):
        parts = {
            name: (("y", "x"), part, {"units": "m/s", "standard_name": standard} | attributes)
            for name, part, standard in zip("vu", winds, names, strict=True)
        }
        places = {"lat": (("y", "x"), self.latitude), "lon": (("y", "x"), self.longitude)}
        return xr.Dataset(parts, places)


@pytest.fixture(params=GRIDS)
def case(request):
    return Case(request.param)


def test_grib_winds_are_turned_if_their_flag_says_so(case, tmp_path):
    case.check(case.grib(tmp_path, case.y, case.x))
    case.check(case.grib(tmp_path, *case.true, resolutionAndComponentFlags=48))


def test_grib_rows_and_columns_may_run_backwards(tmp_path):
    case = Case("Lambert")
    last = grib.corner("First", case.latitude[-1, -1], case.longitude[-1, -1])
    case.check(case.grib(tmp_path, np.flip(case.y), np.flip(case.x), scanningMode=128, **last))


def test_netcdf_with_the_places_of_its_nodes(case, tmp_path):
    path, along = tmp_path / "wind.nc", case.dataset((case.y, case.x))
    case.check(saved(along.transpose(), path))
    case.check(saved(along.assign_coords(x=np.arange(50)).isel(x=slice(None, None, -1)), path))
    case.check(saved(case.dataset(case.true, ("northward_wind", "eastward_wind")), path))


def test_cfgribs_flag_counts_and_its_names_do_not(tmp_path):
    case, path = Case("Lambert"), tmp_path / "wind.nc"
    parts = (case.y, case.x), ("northward_wind", "eastward_wind")
    case.check(saved(case.dataset(*parts, GRIB_uvRelativeToGrid=1), path))
    with pytest.warns(InputWarning, match="does not say whether it blows along the grid"):
        case.check(saved(case.dataset(*parts, GRIB_gridType="lambert"), path))


def test_netcdf_with_a_grid_mapping_alone(case, tmp_path):
    import pyproj

    file = case.dataset((case.y, case.x), grid_mapping="crs").drop_vars(["lat", "lon"])
    if "standard_parallel" in case.mapping:
        cone = "+proj=lcc +lat_1=38.5 +lat_0=30 +lon_0=262.5"
        polar = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=225"
        projection = pyproj.Proj(cone if "Latin1InDegrees" in case.keys else polar, R=6371229)
        x, y = np.divide(projection(case.longitude, case.latitude), 1000)
        axes = {"x": ("x", x[0] + 500, {"units": "km"}), "y": ("y", y[:, 0], {"units": "km"})}
    else:
        axes = {"x": -20 + np.arange(50) / 10, "y": np.arange(40) / 10}
    mapping = (), 0, case.mapping | SPHERE | {"false_easting": 500.0}
    case.check(saved(file.assign_coords(axes).assign(crs=mapping), tmp_path / "wind.nc"))


def test_a_projection_without_places_is_refused(tmp_path):
    case = Case("Lambert")
    file = case.dataset(case.true).drop_vars(["lat", "lon"])
    with pytest.raises(InputError, match="needs the latitude and longitude of each node"):
        read_grid(saved(file, tmp_path / "wind.nc"), case.reach)


def test_nothing_is_made_up_beyond_the_edge_or_at_a_missing_value(tmp_path):
    case = Case("Lambert")
    case.x[6, 6] = np.nan
    reach = reach_around(case.latitude[0, 0], case.longitude[0, 0])
    grid = read_grid(case.grib(tmp_path, case.y, case.x), reach)
    places = np.array([case.latitude, case.longitude])
    beyond = places[:, 0, :8] - 0.1 * (places[:, 1, :8] - places[:, 0, :8])
    assert np.isnan(look_up(grid, *beyond)).all()
    assert np.isnan(look_up(grid, *places[:, 6, 6])).all()
    np.testing.assert_allclose(look_up(grid, *places[:, 1, 1:8]), case.true[:, 1, 1:8], atol=0.02)


def test_a_flight_over_the_pole(tmp_path):
    x, y = np.meshgrid(*[np.arange(-20.0, 21) * 20e3] * 2)
    latitude = 90 - 2 * np.degrees(np.arctan(np.hypot(x, y) / (2 * 6371229)))
    case = Case("Lambert")
    case.latitude, case.longitude = latitude, np.degrees(np.arctan2(x, -y))
    path = saved(case.dataset((0 * x, 0 * x + 10)), tmp_path / "wind.nc")
    longitudes = np.arange(-180, 180, 15)
    found = look_up(read_grid(path, reach_around(89.5, 30.0)), 89.5, longitudes)
    angles = np.radians(longitudes)
    np.testing.assert_allclose(found, [-10 * np.sin(angles), 10 * np.cos(angles)], atol=0.02)


@pytest.mark.parametrize(("few_nodes", "least"), [(10**6, 0.92), (1, 0.76)])
def test_a_wave_of_four_cells_survives(few_nodes, least, tmp_path, monkeypatch):
    """Linear interpolation on the model's own grid keeps 0.81 of it."""
    monkeypatch.setattr(_projected, "_FEW_NODES", few_nodes)
    case = Case("Lambert")
    wave = np.cos(np.pi / 2 * np.arange(50)) + 0 * case.x
    path = case.grib(tmp_path, wave, 0, resolutionAndComponentFlags=0)
    inner = np.s_[12:29, 17:34]
    found = look_up(read_grid(path, case.reach), case.latitude[inner], case.longitude[inner])[0]
    assert least < np.sum(found * wave[inner]) / np.sum(wave[inner] ** 2) < 1
