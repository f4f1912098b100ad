"""GRIB forecasts as they are downloaded, with winds that are linear in time and space."""

import bz2
import gzip
import sys

import ambiance
import numpy as np
import pytest

from jaxnav import InputError, InputWarning, load_scenario
from jaxnav.commands._settings import read_settings
from jaxnav.flights.wind._grid import read_grid
from jaxnav.flights.wind._information import read_wind_source
from tests.flights.forecasts import look_up, reach_around

eccodes = pytest.importorskip("eccodes")
from tests.flights import grib_files as grib  # noqa: E402
from tests.flights.grib_files import ABOVE_GROUND, GROUND, ISOBARIC, Writer, saved  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
REACH = reach_around(48.0, 0.0)
PLACES = np.random.default_rng(0).uniform([47, -1.5, 800], [49, 1.5, 3000], (100, 3)).T
SMALL = grib.regular((44, 356), (52, 4), 2.0)
geopotential_height = ambiance.Atmosphere.geom2geop_height


def wind(hour, latitude, longitude, height):
    return np.array([latitude - 48 + height / 200, (longitude + 180) % 360 - 180 + 3 * hour])


def aloft(writer, hour, height=grib.HEIGHT, **keys):
    """u, v and the height of each level, which is 150 m above the standard atmosphere's."""
    for pressure, level in zip(grib.PRESSURES, grib.STANDARD + 150, strict=True):
        winds = wind(hour, writer.latitude, writer.longitude, level)
        size = 9.80665 if height == grib.GEOPOTENTIAL else 1
        yield [
            *writer.winds(ISOBARIC, pressure, hour, *winds, **keys),
            writer.message(height, ISOBARIC, pressure, hour, size * geopotential_height(level)),
        ]


def joined(groups):
    return [message for group in groups for message in group]


def as_gfs(folder):
    """A file for each hour with an index beside it, and much that is not the wind aloft."""
    writer = Writer(grib.regular((90, 0), (-90, 355), 5.0))
    for hour in range(3):
        others = [
            writer.message(grib.TEMPERATURE, ISOBARIC, 850, hour, 280),
            *writer.winds(grib.TROPOPAUSE, 0, hour, 99, 99),
            *writer.winds(grib.HYBRID, 1, hour, 99, 99),
            *writer.winds(ISOBARIC, 850, hour, 99, 99, productDefinitionTemplateNumber=8),
        ]
        path = saved(
            folder / f"gfs.t06z.pgrb2.0p25.f00{3 + hour}", others + joined(aloft(writer, hour))
        )
        path.with_name(f"{path.name}.idx").write_text("1:0:d=2026070106:TMP:850 mb:3 hour fcst:\n")
    return folder


def as_icon_eu(folder):
    """A packed file for each field, in a folder for each variable."""
    writer = Writer(grib.regular((29.5, 336.5), (69.5, 62.5), 2.0), centre=78)
    for hour in range(2):
        for level, messages in enumerate(aloft(writer, hour, grib.GEOPOTENTIAL)):
            for name, message in zip(["u", "v", "fi"], messages, strict=True):
                (folder / name).mkdir(exist_ok=True)
                saved(folder / name / f"icon-eu_{hour}_{level}.grib2.bz2", [bz2.compress(message)])
    return folder / "**/*.bz2"


def as_ecmwf(folder):
    """It starts at the date line, and its 10 m wind has no terrain to stand on."""
    writer = Writer(grib.regular((90, 180), (-90, 175), 5.0), centre=98, packingType="grid_ccsds")
    messages = [*joined(aloft(writer, 3)), *joined(aloft(writer, 0))]
    return saved(folder / "oper-fc.grib2", messages + writer.winds(ABOVE_GROUND, 10, 0, 99, 99))


def with_u_and_v_in_one_message(folder):
    levels = [each for hour in range(2) for each in aloft(Writer(SMALL), hour)]
    messages = [grib.in_one_message(u, v) + height for u, v, height in levels]
    return saved(
        folder / "rap.grib2.gz", [gzip.compress(b"HTRE50 KWBC\r\r\n" + b"".join(messages))]
    )


def with_an_older_run(folder):
    writer = Writer(SMALL)
    saved(folder / "a.grib2", writer.winds(ISOBARIC, 850, 6, 99, 99, dataTime=0))
    saved(folder / "b.grib2", joined([*aloft(writer, 0), *aloft(writer, 1)]))
    return folder


def as_era5_in_grib_1(folder):
    writer, messages = Writer(SMALL), []
    handle = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib1")
    for hour, level in np.ndindex(2, 5):
        height = grib.STANDARD[level] + 150
        north, east = wind(hour, writer.latitude, writer.longitude, height)
        geopotential = 0 * north + 9.80665 * geopotential_height(height)
        for name, values in {"u": east, "v": north, "z": geopotential}.items():
            keys = {"dataDate": 20260701, "dataTime": 900 + 100 * hour, "shortName": name}
            for key, value in (SMALL | keys | {"level": grib.PRESSURES[level]}).items():
                eccodes.codes_set(handle, key, value)
            eccodes.codes_set(handle, "bitsPerValue", 16)
            eccodes.codes_set_values(handle, values.ravel())
            messages.append(eccodes.codes_get_message(handle))
    return saved(folder / "era5.grib", messages)


@pytest.mark.parametrize(
    "layout",
    [
        as_gfs,
        as_icon_eu,
        as_ecmwf,
        with_u_and_v_in_one_message,
        with_an_older_run,
        as_era5_in_grib_1,
    ],
)
def test_every_download_gives_the_same_winds_and_is_left_as_it_was(layout, tmp_path):
    path = layout(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    grid = read_wind_source(read_settings({}, path), REACH).field
    np.testing.assert_allclose(look_up(grid, *PLACES), wind(0.5, *PLACES), atol=2e-3)
    assert grid.winds_n.shape[1] == 2
    assert max(grid.winds_n.shape[3:]) <= 5
    assert sorted(tmp_path.rglob("*")) == before


def test_winds_above_the_ground_replace_those_made_up_below_it(tmp_path):
    """The terrain rises through two pressure levels, and only some levels have heights."""
    writer = Writer(grib.regular((46, 357), (50, 3), 1.0))
    terrain = 400 + 200 * (writer.latitude - 46)
    messages = [
        writer.message(grib.GEOMETRIC, GROUND, 0, -3, terrain, typeOfSecondFixedSurface=101)
    ]
    for above in (10, 80):
        messages += writer.winds(ABOVE_GROUND, above, 0, (terrain + above) / 100, 0)
    for pressure, height in zip(grib.PRESSURES, grib.STANDARD + 150, strict=True):
        messages += writer.winds(
            ISOBARIC, pressure, 0, np.where(height < terrain, 99, height / 100), 0
        )
        if pressure in (1000, 700):
            messages += [
                writer.message(grib.HEIGHT, ISOBARIC, pressure, 0, geopotential_height(height))
            ]
    grid = read_grid(saved(tmp_path / "wind.grib2", messages), REACH)
    heights = np.array([420, 470, 600, 910, 1500, 2500])
    np.testing.assert_allclose(look_up(grid, 46.0, 0, heights)[0], heights / 100, atol=1e-3)
    np.testing.assert_allclose(look_up(grid, 49.5, 0, [1300, 2000])[0], [13, 20], atol=1e-3)
    assert look_up(grid, 49.0, 0, 700)[0] == pytest.approx(10.1, abs=1e-3)


def test_a_wind_near_the_ground_alone_holds_at_every_height_with_a_warning(tmp_path):
    writer = Writer(SMALL)
    east = np.where(writer.latitude > 49, np.nan, 4.0)
    messages = writer.winds(ABOVE_GROUND, 10, 0, 1, 2) + writer.winds(ABOVE_GROUND, 80, 0, 3, east)
    with pytest.warns(InputWarning, match="at 80 m above ground is taken for every height"):
        grid = read_grid(saved(tmp_path / "wind.grib2", messages), REACH)
    np.testing.assert_allclose(look_up(grid, [47, 49], 0, 5000), [[3, np.nan], [4, np.nan]])


def test_members_and_a_published_spread_give_the_same_deviation(tmp_path):
    writer, winds = Writer(SMALL), np.random.default_rng(0).normal(5, 3, (6, 2))
    mean, spread = winds.mean(axis=0), winds.std(axis=0, ddof=1)

    def product(template, key, number, values):
        keys = {"productDefinitionTemplateNumber": template, key: number}
        return writer.winds(ISOBARIC, 850, 0, *values, **keys)

    members = joined(product(1, "perturbationNumber", *each) for each in enumerate(winds))
    derived = product(2, "derivedForecast", 2, spread) + product(2, "derivedForecast", 0, mean)
    for messages in (members, derived, derived + members):
        found = look_up(read_grid(saved(tmp_path / "wind.grib2", messages), REACH), 48, 0)
        np.testing.assert_allclose(found[:, 0], [*mean, np.sqrt(4 + np.mean(spread**2))], rtol=1e-5)


def test_the_checksum_covers_every_file_and_no_name(tmp_path):
    first = read_settings({}, with_an_older_run(tmp_path))
    (tmp_path / "a.grib2").rename(tmp_path / "c.grib2")
    pinned = {"wind_file_sha256": first.wind_file_sha256}
    assert read_settings(pinned, tmp_path / "*.grib2").wind_information == "forecast"
    saved(tmp_path / "c.grib2", Writer(SMALL).winds(ISOBARIC, 850, 6, 98, 99, dataTime=0))
    with pytest.raises(InputError, match="not the files"):
        read_settings(pinned, tmp_path)


def test_a_download_with_gaps_is_not_taken_in_silence(tmp_path):
    writer = Writer(SMALL)
    messages = joined([*aloft(writer, 0), *aloft(writer, 1)])
    saved(tmp_path / "a.grib2", messages[:3] + messages[4:])
    (tmp_path / "b.grib2").write_text("<html>Not found</html>")
    with pytest.warns(InputWarning) as caught:
        grid = read_grid(tmp_path, REACH)
    assert "b.grib2: is no GRIB file" in str(caught[0].message)
    assert "925 hPa is missing for 2026-07-01 09:00" in str(caught[1].message)
    np.testing.assert_allclose(look_up(grid, *PLACES), wind(0.5, *PLACES), atol=2e-3)


def winds_on(grid=SMALL, surface=ISOBARIC):
    return Writer(grid).winds(surface, 850, 0, 1, 2)


@pytest.mark.parametrize(
    ("messages", "refusal"),
    [
        (lambda: [*winds_on(), winds_on()[0][:-30]], "cut short or damaged"),
        (lambda: [bz2.compress(b"".join(winds_on())) + bz2.compress(b"GRIB")[:20]], "cut short"),
        (lambda: winds_on()[:1], "u or v at 850 hPa is missing"),
        (lambda: winds_on(surface=grib.HYBRID), "levels of the kind 'hybrid'"),
        (lambda: [Writer(SMALL).message(grib.TEMPERATURE, GROUND, 0, 0, 280)], "nowhere"),
        (lambda: winds_on() + winds_on(grib.regular((44, 356), (52, 4), 4.0)), "different grids"),
        (lambda: winds_on(SMALL | {"scanningMode": 80}), "scanning mode 80"),
        (lambda: winds_on(grib.hrrr(size=(5, 5))), "misses the flight"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(messages, refusal, tmp_path):
    with pytest.raises(InputError, match=f"wind.grib2: .*{refusal}"):
        read_grid(saved(tmp_path / "wind.grib2", messages()), REACH)


def test_a_pattern_without_files_and_a_missing_extra_are_told_the_cure(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no GRIB or NetCDF file is there"):
        read_settings({}, tmp_path / "*.grib2")
    path = saved(tmp_path / "wind.grib2", winds_on())
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(InputError, match=r'pip install "\.\[grib\]"'):
        read_grid(path, REACH)


def test_a_scenario_pins_a_folder_beside_it(tmp_path):
    (tmp_path / "gfs").mkdir()
    as_gfs(tmp_path / "gfs")
    path = tmp_path / "told.toml"
    path.write_text(
        "format_version = 1\ndate = 2026-07-01\nstart_utc = 09:30:00\n"
        '[navigation]\nwind_file = "gfs"'
    )
    table = load_scenario(path).file.navigation
    assert table.wind_information == "forecast"
    assert table.wind_file_sha256 == read_settings({}, tmp_path / "gfs").wind_file_sha256
