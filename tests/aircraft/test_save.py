import dataclasses
import tomllib

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from jaxnav import InputError
from jaxnav.aircraft import (
    DELTA_NAMES,
    Aerodynamics,
    AirMotion,
    DeltaModel,
    describe_aircraft,
    format_aircraft_file,
    load_aircraft,
    read_aircraft_file,
    save_aircraft,
)

RNG = np.random.default_rng(0)


def accelerations(aircraft, fuel_used=0.0):
    velocity = aircraft.cruise_airspeed * np.array([1, 0.05, 0.08])
    air = AirMotion(velocity, np.array([0.2, -0.1, 0.15]), np.zeros(3), np.array(1.1))
    controls = np.array([0.03, -0.05, 0.04, 0.1, 0.6, 0.8])[: 4 + len(aircraft.engines)]
    mass = aircraft.weight_and_balance.after(fuel_used)
    return jnp.concatenate(aircraft.accelerations(mass, air, controls))


def reload(aircraft, folder):
    save_aircraft(aircraft, folder / "new" / "saved.toml")
    return load_aircraft(folder / "new" / "saved.toml")


@pytest.mark.parametrize("name", ["twin", "navion", "beaver", "ultra-stick-25e"])
def test_every_number_of_a_built_in_aircraft_comes_back(name, tmp_path):
    delays = {"surface_delay": 0.04, "surface_lag": 0.08, "engine_lag": 0.3}
    aircraft = dataclasses.replace(load_aircraft(name), **delays)
    assert eqx.tree_equal(
        *(jax.tree.map(np.asarray, each) for each in (reload(aircraft, tmp_path), aircraft)),
        rtol=1e-10,
        atol=1e-10,
    )


def test_an_aircraft_without_a_lag_has_no_key_for_it(tmp_path):
    save_aircraft(load_aircraft("twin"), tmp_path / "twin.toml")
    assert "surface_lag_s" not in (tmp_path / "twin.toml").read_text(encoding="utf-8")


def test_points_keep_their_names_masses_and_fuel():
    def listed(file):
        return [(point.name, point.mass_kg, round(point.fuel_kg, 6)) for point in file.mass.points]

    assert listed(describe_aircraft(load_aircraft("twin"))) == listed(read_aircraft_file("twin"))


def test_an_aircraft_that_optax_changed_in_float32_comes_back(tmp_path):
    start = jax.tree.map(jnp.float32, load_aircraft("twin"))
    optimiser = optax.adam(0.005)

    @jax.jit
    def improve(aircraft):
        slopes = jax.grad(lambda each: jnp.sum(accelerations(each) ** 2))(aircraft)
        return optax.apply_updates(aircraft, optimiser.update(slopes, optimiser.init(aircraft))[0])

    trained = jax.tree.map(lambda leaf: np.asarray(leaf, float), changed := improve(start))
    loaded, evaluate = reload(changed, tmp_path), jax.jit(accelerations)
    assert np.abs(evaluate(trained, 0.0) - evaluate(load_aircraft("twin"), 0.0)).max() > 0.1
    for fuel_used in 0.0, 200.0:
        np.testing.assert_allclose(evaluate(loaded, fuel_used), evaluate(trained, fuel_used), 1e-6)


@pytest.mark.parametrize(
    ("name", "used"), [("ultra-stick-25e", slice(22)), ("beaver", slice(6, 20))]
)
def test_a_delta_model_is_added_to_the_terms(name, used, tmp_path):
    delta = DeltaModel.of(**{key: RNG.uniform(0.01, 0.05) for key in DELTA_NAMES[used]})
    aircraft = load_aircraft(name).with_delta(delta)
    loaded, evaluate = reload(aircraft, tmp_path), jax.jit(accelerations)
    assert loaded.delta is None
    np.testing.assert_allclose(evaluate(loaded), evaluate(aircraft), 1e-10)


@pytest.mark.parametrize(
    "root",
    [RNG.normal(size=(24, 5)) * (np.arange(24) % 3)[:, None], np.eye(24), np.zeros((24, 24))],
    ids=["singular", "independent", "exact"],
)
def test_the_covariance_comes_back(root, tmp_path):
    loaded = reload(dataclasses.replace(load_aircraft("navion"), delta_root=root), tmp_path)
    np.testing.assert_allclose(loaded.delta_root @ loaded.delta_root.T, root @ root.T, atol=1e-7)


class Network(Aerodynamics):
    def coefficients(self, flow):
        raise NotImplementedError


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a.with_aerodynamics(Network()), "are a Network, not polynomials"),
        (lambda a: a.with_delta(DeltaModel.of(thrust_zero=9.0)), "Δ-coefficients thrust_zero"),
        (lambda a: a.with_delta(DeltaModel.of(lift_zero=np.ones(3))), "delta.values .* a batch"),
        (lambda a: dataclasses.replace(a, span=np.nan), "span is not finite"),
        (lambda a: dataclasses.replace(a, engine_lag=-1.0), "controls.engine_lag_s"),
        (lambda a: dataclasses.replace(a, surface_lag=-1.0), "controls.surface_lag_s"),
        (
            lambda a: eqx.tree_at(
                lambda a: a.weight_and_balance.moments_per_kg_of_fuel, a, replace_fn=np.negative
            ),
            "moments of its fuel",
        ),
    ],
)
def test_what_a_file_cannot_hold_is_refused_and_the_old_file_stays(change, message, tmp_path):
    (path := tmp_path / "kept.toml").write_text("old")
    with pytest.raises(InputError, match=f"aircraft 'twin'.*{message}"):
        save_aircraft(change(load_aircraft("twin")), path)
    assert path.read_text() == "old"


def test_a_comment_and_a_name_stay_text():
    file = read_aircraft_file("navion").model_copy(update={"name": 'a"\n[mass]'})
    text = format_aircraft_file(file, "first\nname = 'other'\r\x00")
    assert text.startswith("# first\n# name")
    assert tomllib.loads(text)["name"] == file.name
