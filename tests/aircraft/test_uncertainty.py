import numpy as np
import pytest
import xarray as xr

from jaxnav import InputError
from jaxnav.aircraft import DELTA_NAMES, DeltaModel, load_aircraft, trim
from jaxnav.aircraft._file import read_aircraft_file
from jaxnav.aircraft._uncertainty import BUILTIN, read_uncertainty
from jaxnav.arrays import correlation_matrix
from jaxnav.simulation import load_scenario


def rewritten(folder, change, engine="h5netcdf"):
    path = folder / "mine.nc"
    change(xr.load_dataset(BUILTIN["conservative"])).to_netcdf(path, engine=engine)
    return path


@pytest.mark.parametrize("kind", BUILTIN)
def test_the_shipped_models_are_of_todays_twin_and_flight_test(kind, tmp_path):
    assert read_uncertainty(BUILTIN[kind]).suits(read_aircraft_file("twin"))
    stored = xr.load_dataset(BUILTIN[kind])
    assert (stored.kind, stored.sizes["member"]) == (kind, 500)
    assert (stored["samples"].std("member") < 2 * stored["reported_sigma"].mean("member")).all()
    (tmp_path / "flown.toml").write_text(stored.scenario, encoding="utf-8")
    assert load_scenario(tmp_path / "flown.toml").file == load_scenario("flight-test").file


def test_drag_is_correlated_as_the_thesis_predicts():
    matrix = correlation_matrix(read_uncertainty(BUILTIN["optimistic"]).covariance)
    with_drag = dict(zip(DELTA_NAMES, matrix[0], strict=True))
    # The wide envelope all but separates the two drags, but not down to chance.
    assert abs(with_drag["induced_drag"]) > 3 / np.sqrt(500)
    assert max(with_drag["thrust_zero"], with_drag["thrust_throttle"]) > 0.4


@pytest.mark.parametrize(("airspeed", "height"), [(60, 1000), (70, 1500), (85, 2000)])
def test_the_conservative_model_trims_like_the_twin(airspeed, height):
    model, twin = read_uncertainty(BUILTIN["conservative"]), load_aircraft("twin")
    linear = model.linear.applied_to(twin).with_delta(DeltaModel(model.mean))
    true, found = trim(twin, airspeed, height), trim(linear, airspeed, height)
    assert found.alpha == pytest.approx(true.alpha, abs=3e-3)
    assert found.controls[1] == pytest.approx(true.controls[1], abs=2e-3)
    assert found.controls[-1] == pytest.approx(true.controls[-1], abs=0.07)


@pytest.mark.parametrize(
    ("change", "engine"),
    [
        (lambda f: f.isel(coefficient=slice(None, None, -1)), "h5netcdf"),
        (lambda f: f.roll(other_coefficient=5, roll_coords=True).transpose(), "h5netcdf"),
        (lambda f: f.assign_coords(coefficient=f.coefficient.values.astype(bytes)), "h5netcdf"),
        (lambda f: f.assign_attrs(format_version=1.0).drop_encoding(), "scipy"),
    ],
)
def test_files_as_other_tools_save_them(tmp_path, change, engine):
    found = read_uncertainty(rewritten(tmp_path, change, engine))
    expected = read_uncertainty(BUILTIN["conservative"])
    np.testing.assert_array_equal(found.covariance, expected.covariance)
    np.testing.assert_array_equal(found.linear.coefficients, expected.linear.coefficients)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign_attrs(format_version=2), "Upgrade jaxnav"),
        (lambda f: f.drop_attrs(), "not an uncertainty file"),
        (lambda f: f.drop_vars("nominal"), "needs numbers named 'nominal'"),
        (lambda f: f.isel(coefficient=slice(23)), "engine_yaw_throttle"),
        (lambda f: f.assign(delta_mean=f.delta_mean * np.nan), "delta_mean .* not finite"),
        (lambda f: f.assign(delta_covariance=-f.delta_covariance), "positive semi-definite"),
        (lambda f: f.drop_attrs().assign_attrs(format_version=1, structure="linear"), "aircraft"),
        (lambda f: f.assign_attrs(aircraft="<twin>"), "aircraft is not TOML"),
    ],
)
def test_faults_are_named(tmp_path, change, message):
    with pytest.raises(InputError, match=rf"mine\.nc.*{message}"):
        read_uncertainty(rewritten(tmp_path, change))


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_refused(tmp_path, share):
    whole = BUILTIN["optimistic"].read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match=r"cut\.nc.*damaged"):
        read_uncertainty(tmp_path / "cut.nc")
