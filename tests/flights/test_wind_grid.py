"""Forecast grids, against SciPy's interpolation and ambiance's atmosphere."""

import datetime

import ambiance
import jax
import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from jaxnav import InputError, InputWarning
from jaxnav.flights.wind._grid import read_grid
from jaxnav.flights.wind._reach import Reach
from jaxnav.sensors._wind_fields import WindGrid
from tests.flights.forecasts import PRESSURES, forecast, saved

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
START = datetime.datetime(2026, 7, 1, 9, 20)
HEIGHTS = ambiance.Atmosphere.from_pressure(100 * np.array(PRESSURES)).h
LATITUDES = np.arange(40.0, 56.0)
POINTS = 200
look_up = jax.jit(WindGrid.at)


def rough(*nodes):
    return np.random.default_rng(0).normal(0, 10, (2, *nodes[0].shape))


def regional(middle=0.0):
    return forecast(LATITUDES, middle + np.arange(-8.0, 9.0), rough)


def reach(middle=0.0):
    path = np.array([46.0, 49.0]), (middle + np.array([-2.0, 2.0]) + 180) % 360 - 180
    return Reach(START, (0.0, 7200.0)).along(*path, 3000.0)


def points(middle=0.0):
    """Latitude, longitude and height."""
    low, high = [46, middle - 2, 200], [49, middle + 2, 5000]
    return np.random.default_rng(1).uniform(low, high, (POINTS, 3)).T


def found(grid, places, time=3000.0):
    latitude, longitude, height = np.broadcast_arrays(*places, np.zeros(POINTS))[:3]
    position = np.array([np.radians(latitude), np.radians((longitude + 180) % 360 - 180), height])
    wind_n, covered = look_up(grid, time, position)
    assert np.isfinite(wind_n).all()
    return np.asarray(wind_n[:2]), np.asarray(covered)


def expected(file, places, time=3000.0):
    axes = 3600.0 * np.arange(4) - 1200, HEIGHTS, file["latitude"], file["longitude"]
    at = np.c_[np.full(POINTS, time), places[2], places[0], places[1]]
    return [RegularGridInterpolator(axes, file[name].values)(at) for name in "vu"]


def with_units(file, name, values, units, **attributes):
    return file.assign({name: (file[name].dims, np.asarray(values), {"units": units} | attributes)})


def with_speeds(units, size):
    def change(file):
        return with_units(with_units(file, "u", file.u / size, units), "v", file.v / size, units)

    return change


def with_levels(values, units, **attributes):
    return lambda file: with_units(file, "pressure_level", values, units, **attributes)


def with_times(first, step, units, **attributes):
    return lambda file: with_units(
        file, "valid_time", first + step * np.arange(4), units, **attributes
    )


def turned(west):
    return lambda file: file.assign_coords(longitude=(file.longitude - west) % 360 + west)


def as_cf(file):
    file = file.rename(u="a", v="b", latitude="j", longitude="i", valid_time="t")
    file["a"].attrs["standard_name"] = "eastward_wind"
    file["b"].attrs["standard_name"] = "northward_wind"
    return file.assign(near_ground=file["a"].isel(pressure_level=0, drop=True))


def as_old_era5(file):
    hours = (datetime.date(2026, 7, 1) - datetime.date(1900, 1, 1)).days * 24 + 9
    file = with_times(hours, 1, "hours since 1900-01-01 00:00:00.0", calendar="gregorian")(file)
    file = with_levels(np.int32(PRESSURES), "millibars")(file)
    return file.rename(valid_time="time", pressure_level="level")


def as_cfgrib(file):
    run = xr.Variable(
        (), np.datetime64("2026-07-01T06"), {"standard_name": "forecast_reference_time"}
    )
    steps = ("valid_time", [3.0, 4.0, 5.0, 6.0], {"units": "hours"})
    file = file.assign_coords(step=steps, time=run, number=0).swap_dims(valid_time="step")
    return file.rename(pressure_level="isobaricInhPa")


def as_nomads(file):
    """Its day 739922 is 2026-11-01, which is 123 days after the forecast's."""
    file = with_times(739922 - 123 + 9 / 24, 1 / 24, "days since 1-1-1 00:00:0.0")(file)
    file = with_levels(PRESSURES, "millibar")(file)
    for name in "uv":
        file[name].attrs = {"long_name": f"** (1000 925 850 700 500) {name}-component [m/s] "}
    names = {"valid_time": "time", "pressure_level": "lev", "latitude": "lat", "longitude": "lon"}
    return file.rename(**names, u="ugrdprs", v="vgrdprs")


def as_thredds(file):
    file = with_times(3.0, 1, "Hour since 2026-07-01T06:00:00Z", standard_name="time")(file)
    file = with_levels(100 * np.array(PRESSURES), "Pa")(with_speeds("m/s", 1)(file))
    runs = ("valid_time", np.zeros(4), {"units": "Hour since 2026-07-01T06:00:00Z"})
    winds = {name: f"{name}-component_of_wind_isobaric" for name in "uv"}
    file = file.assign_coords(reftime=runs)
    return file.rename(**winds, valid_time="time1", pressure_level="isobaric3")


def with_geopotential(file, heights=HEIGHTS[:, None, None]):
    geopotential = 9.80665 * ambiance.Atmosphere.geom2geop_height(heights + 0 * file.u.values)
    return file.assign(z=(file.u.dims, geopotential, {"units": "m**2 s**-2"}))


LAYOUTS = {
    "ERA5": lambda file: file,
    "descending latitudes": lambda file: file.isel(latitude=slice(None, None, -1)),
    "all reversed": lambda file: file.isel(dict.fromkeys(file.dims, slice(None, None, -1))),
    "transposed": lambda file: file.transpose("longitude", "pressure_level", "latitude", ...),
    "0 to 360": turned(0),
    "0 to 360, sorted": lambda file: turned(0)(file).sortby("longitude"),
    "-180 to 180, sorted": lambda file: turned(-180)(file).sortby("longitude"),
    "one member": lambda file: file.expand_dims(number=[0]),
    "knots": with_speeds("knots", 1852 / 3600),
    "km/h": with_speeds("km h-1", 1 / 3.6),
    "m.s-1": with_speeds("m.s-1", 1),
    "metres": with_levels(HEIGHTS, "m", standard_name="altitude"),
    "feet": with_levels(HEIGHTS / 0.3048, "feet"),
    "geopotential metres": with_levels(ambiance.Atmosphere.geom2geop_height(HEIGHTS), "gpm"),
    "geopotential": with_geopotential,
    "a time zone": with_times(0, 60, "minutes since 2026-07-01 03:30 -05:30"),
    "CF": as_cf,
    "old ERA5": as_old_era5,
    "cfgrib": as_cfgrib,
    "NOMADS": as_nomads,
    "THREDDS": as_thredds,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("middle", "engine"), [(0.0, "h5netcdf"), (180.0, "scipy")])
def test_every_layout_gives_the_same_winds(layout, middle, engine, tmp_path):
    file, places = regional(middle), points(middle)
    path = saved(LAYOUTS[layout](file.copy(deep=True)), tmp_path / "wind.nc", engine)
    winds, covered = found(read_grid(path, reach(middle)), places)
    assert covered.all()
    np.testing.assert_allclose(winds, expected(file, places), atol=2e-3)


@pytest.mark.parametrize("west", [0, -180])
@pytest.mark.parametrize("middle", [0.0, 180.0])
@pytest.mark.parametrize("closed", [False, True])
def test_a_global_grid_wraps_round_and_is_cropped(west, middle, closed, tmp_path):
    file, places = forecast(LATITUDES, middle + np.arange(-180.0, 180.0), rough), points(middle)
    stored = turned(west)(file).sortby("longitude")
    if closed:
        again = stored.isel(longitude=[0]).assign_coords(longitude=[west + 360.0])
        stored = xr.concat([stored, again], "longitude")
    path = saved(stored, tmp_path / "wind.nc")
    cropped, whole = read_grid(path, reach(middle)), read_grid(path, Reach(START))
    assert cropped.winds_n.size < whole.winds_n.size / 50
    for grid in (cropped, whole):
        winds, covered = found(grid, places)
        assert covered.all()
        np.testing.assert_allclose(winds, expected(file, places), atol=2e-3)


def test_packed_integers_and_their_missing_values(tmp_path):
    file, places = regional(), points()
    file["u"].loc[{"latitude": 47, "longitude": 1, "pressure_level": 850}] = np.nan
    packing = {"dtype": "int16", "scale_factor": 0.002, "add_offset": 3.0, "_FillValue": -32767}
    path = saved(file, tmp_path / "wind.nc", "scipy", encoding=dict.fromkeys("uv", packing))
    winds, covered = found(read_grid(path, reach()), places)
    right = np.array(expected(file, places))
    np.testing.assert_array_equal(covered, np.isfinite(right[1]))
    assert 5 < (~covered).sum() < 100
    np.testing.assert_allclose(winds[:, covered], right[:, covered], atol=3e-3)


@pytest.mark.parametrize(
    ("place", "time", "inside"),
    [
        ((48, 0, 1000), 0, True),
        ((46, -2, -150), -1200, True),
        ((45.99, 0, 1000), 0, False),
        ((49.01, 0, 1000), 0, False),
        ((48, 2.01, 1000), 0, False),
        ((48, 357.99, 1000), 0, False),
        ((48, 180, 1000), 0, False),
        ((48, 0, -250), 0, False),
        ((48, 0, 5900), 0, False),
        ((48, 0, 1000), 9601, False),
        ((np.nan, 0, 1000), 0, False),
    ],
)
def test_what_lies_outside_is_not_covered(place, time, inside, tmp_path):
    file = regional().sel(latitude=slice(46, 49), longitude=slice(-2, 2))
    grid = read_grid(saved(file, tmp_path / "wind.nc"), Reach(START))
    assert found(grid, place, float(time))[1][0] == inside


def test_one_time_and_one_level_hold_always_and_at_any_height(tmp_path):
    file, places = regional(), points()
    path = saved(file.isel(valid_time=[1], pressure_level=2), tmp_path / "wind.nc")
    winds, covered = found(read_grid(path, reach()._replace(start=None)), places, 1e5)
    assert covered.all()
    right = expected(file, [*places[:2], np.full(POINTS, HEIGHTS[2])], 2400.0)
    np.testing.assert_allclose(winds, right, atol=1e-9)
    with pytest.warns(InputWarning, match="its one time is 2026-07-01 10:00"):
        read_grid(path, reach()._replace(start=START.replace(day=3)))


def test_the_geopotential_places_the_levels(tmp_path):
    """A wind that grows with the true height, on levels that are 200 m too high and tilted."""
    file, places = regional(), points()
    heights = HEIGHTS[:, None, None] + 200 + 10 * file.longitude.values + 0 * file.u.values
    file = with_geopotential(with_units(file, "u", heights / 100, "m/s"), heights)
    places[2] = places[2].clip(HEIGHTS[1] + 200, HEIGHTS[-2] + 200)
    winds, _ = found(read_grid(saved(file, tmp_path / "wind.nc"), reach()), places)
    np.testing.assert_allclose(winds[1], places[2] / 100, atol=1e-6)


def test_heights_above_the_ground_are_not_taken_in_silence(tmp_path):
    file = with_levels(HEIGHTS, "m", standard_name="height")(regional())
    with pytest.warns(InputWarning, match="counts from the ground"):
        read_grid(saved(file, tmp_path / "wind.nc"), reach())


def test_an_ensemble_gives_its_mean_and_its_spread_above_a_floor(tmp_path):
    file, places = with_geopotential(regional()), points()
    members = [file.assign(u=file.u + 3 * k, v=file.v - k) for k in (-1, 0, 1)]
    ensemble = xr.concat(members, "number")
    for name in "uv":
        ensemble[name].attrs = file[name].attrs
    grid = read_grid(saved(ensemble, tmp_path / "wind.nc"), reach())
    np.testing.assert_allclose(found(grid, places)[0], expected(file, places), atol=2e-3)
    np.testing.assert_allclose(grid.sigmas, np.sqrt((9 + 1) / 2 + 2**2))


@pytest.mark.parametrize(
    ("name", "attributes", "floor"),
    [
        ("e", {"standard_name": "eastward_wind standard_error"}, 0),
        ("wind_sigma_m_s", {}, 0),
        ("u_spread", {}, 2),
        (
            "s",
            {"standard_name": "eastward_wind", "cell_methods": "realization: standard_deviation"},
            2,
        ),
    ],
)
def test_a_files_own_deviation_is_looked_up(name, attributes, floor, tmp_path):
    file = regional()
    sigmas = (file.latitude - 39).data / (1852 / 3600)
    file[name] = "latitude", sigmas, {"units": "knots"} | attributes
    grid = read_grid(saved(file, tmp_path / "wind.nc"), reach())
    position = np.array([np.radians(47.5), 0, 1000])
    sigma = jax.jit(WindGrid.sigma_at)(grid, 0.0, position)
    assert sigma == pytest.approx(np.hypot([8, 9], floor).mean())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (with_speeds("furlongs", 1), "'v' has the unknown units 'furlongs'"),
        (lambda file: file.drop_attrs(deep=False).assign(u=file.u.drop_attrs()), "has no units"),
        (with_speeds("m/s", 1e-9), "missing or above 200 m/s"),
        (with_levels(np.arange(5), "level"), "'pressure_level' has the unknown units"),
        (with_levels([1000, 925, 925, 700, 500], "hPa"), "has a value twice"),
        (with_levels(HEIGHTS, "m", positive="down"), "is a depth"),
        (with_times(0, 1, "hours"), "like hours since"),
        (with_times(9, 1, "hours since 2026-07-01", calendar="360_day"), "calendar '360_day'"),
        (with_times(9, 1, "hours since 2026-07-02"), "the flight starts at 2026-07-01 09:20 UTC"),
        (lambda file: file.expand_dims(run=2), "varies along 'run', 'pressure_level'"),
        (lambda file: file.rename(u="t"), r"none of its variables \('t', 'v'\)"),
        (lambda file: file.assign(uwnd=file.u), "'u', 'uwnd' could each be"),
        (lambda file: file.sel(latitude=slice(53, 55)), "latitudes run from 53° to 55°"),
        (lambda file: file.sel(longitude=slice(6, 8)), "longitudes run from 6° to 8°"),
        (lambda file: with_geopotential(file, 100.0), "'z' does not rise"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(change, message, tmp_path):
    with pytest.raises(InputError, match=f"wind.nc: .*{message}"):
        read_grid(saved(change(regional()), tmp_path / "wind.nc"), reach())


def test_times_need_the_flights_start(tmp_path):
    with pytest.raises(InputError, match="Give start_utc"):
        read_grid(saved(regional(), tmp_path / "wind.nc"), Reach())


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_a_cut_file_is_refused(engine, tmp_path):
    path = saved(regional(), tmp_path / "wind.nc", engine)
    content = path.read_bytes()
    path.write_bytes(content[:9000])
    with pytest.raises(InputError, match="damaged"):
        read_grid(path, reach())


def test_grib_that_was_converted_without_its_names_is_told_the_option(tmp_path):
    file = regional()
    numbered = file.rename({name: f"var{131 + i}" for i, name in enumerate(file.data_vars)})
    for variable in numbered.data_vars.values():
        variable.attrs.clear()
    with pytest.raises(InputError, match="cdo --eccodes"):
        read_grid(saved(numbered, tmp_path / "wind.nc"), reach())
