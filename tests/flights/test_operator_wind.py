"""A wind as a pilot states it, in place of a file's name."""

import numpy as np
import pytest

from jaxnav import InputError, load_scenario
from jaxnav.commands._settings import read_settings
from jaxnav.flights.wind._information import read_wind_source
from jaxnav.flights.wind._reach import Reach

KNOT = 1852 / 3600


def field_of(text, **settings):
    return read_wind_source(read_settings(settings, text), Reach()).field


@pytest.mark.parametrize(
    ("text", "north", "east"),
    [
        ("270/20kt", 0, 20 * KNOT),
        ("270°T / 20 knots", 0, 20 * KNOT),
        ("270\\20kt", 0, 20 * KNOT),
        ("27020KT", 0, 20 * KNOT),
        ("27020G35KT 240V300", 0, 20 * KNOT),
        ("090105KT", 0, -105 * KNOT),
        ("36007MPS", -7, 0),
        ("00000KT", 0, 0),
        ("60@7.5m/s", -3.75, -7.5 * 3**0.5 / 2),
        ("180/36km/h", 10, 0),
        ("18036KMH", 10, 0),
    ],
)
def test_it_blows_from_its_direction(text, north, east):
    field = field_of(text)
    np.testing.assert_allclose(field.winds_n.T, [[north, east, 0]] * 2, atol=1e-9)
    np.testing.assert_array_equal(field.sigmas, 3)


@pytest.mark.parametrize(
    "text",
    [20, "270/20", "270/7.5", "27020", "270M/20kt", "VRB03KT", "W/20kt", "400/20kt", "90/900kt"],
)
def test_what_is_no_wind_is_told_the_form(text):
    with pytest.raises(InputError, match="like 270/20kt"):
        field_of(text)


def test_files_with_numbers_for_names_stay_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "270").mkdir()
    (tmp_path / "270/20").write_text("time_s,wind_n_m_s,wind_e_m_s\n0,1,2\n")
    assert field_of("270/20").winds_n[:, 0].tolist() == [1, 2, 0]
    with pytest.raises(InputError, match="Check the path"):
        field_of("270/20.csv")


def test_a_scenario_takes_it_with_its_own_error(tmp_path):
    path = tmp_path / "told.toml"
    path.write_text(
        'format_version = 1\n[navigation]\nwind_file = "270/10m/s"\nwind_operator_error_m_s = 2\n'
        'wind_in_outage = "hold"\n'
    )
    settings = load_scenario(path).navigator("dead-reckoning").settings
    field = settings.wind_source.field
    np.testing.assert_allclose([*field.winds_n[:, 0], field.sigmas[0]], [0, 10, 0, 2], atol=1e-9)
    assert settings.expected.air.steady_sigma == 2
