"""Tables and networks as aerodynamics. A fallback from compiled kernels is an error in any test."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.interpolate import RegularGridInterpolator
from jax.scipy.ndimage import map_coordinates

from jaxnav import InputError
from jaxnav.aircraft import Aerodynamics, linear_model, linearise, load_aircraft, trim
from jaxnav.analysis import modes
from jaxnav.earth import Atmosphere, local_earth
from jaxnav.motion import FlightState, VehicleInputs, VehicleModel, VehicleState, solve

NAVION = load_aircraft("navion")
GRID = np.linspace(-0.4, 0.4, 9)


class AddedPitch(Aerodynamics):
    """Each subclass adds 0.1 α − 0.2 elevator to the pitching moment, in its own way."""

    base: Aerodynamics

    def coefficients(self, flow):
        found = self.base.coefficients(flow)
        return found._replace(pitch=found.pitch + self.added(flow.alpha, flow.elevator))

    def polar(self):
        return self.base.polar()

    def added(self, alpha, elevator):
        return 0.1 * alpha - 0.2 * elevator


class Curves(AddedPitch):
    values: np.ndarray

    def added(self, alpha, elevator):
        return jnp.interp(alpha, GRID, self.values) - 2 * jnp.interp(elevator, GRID, self.values)


class Grid(AddedPitch):
    table: RegularGridInterpolator

    def added(self, alpha, elevator):
        return self.table(jnp.stack([alpha, elevator], axis=-1)).reshape(jnp.shape(alpha))


class Image(AddedPitch):
    values: np.ndarray

    def added(self, alpha, elevator):
        return map_coordinates(self.values, [10 * alpha + 4, 10 * elevator + 4], 1, "nearest")


class Network(AddedPitch):
    network: eqx.nn.MLP

    def added(self, alpha, elevator):
        return self.network(jnp.stack([alpha, elevator]))


def linear_network():
    """softplus(x) − softplus(−x) = x."""
    network = eqx.nn.MLP(2, "scalar", 2, 1, jax.nn.softplus, key=jax.random.key(0))
    weights = [[0.1, -0.2], [-0.1, 0.2]], [0.0, 0.0], [[1.0, -1.0]], [0.0]
    return eqx.tree_at(
        lambda n: [x for layer in n.layers for x in (layer.weight, layer.bias)],
        network,
        [jnp.array(x) for x in weights],
    )


PLANE = 0.1 * GRID[:, None] - 0.2 * GRID
MODELS = {
    "interp": lambda base: Curves(base, 0.1 * GRID),
    "grid": lambda base: Grid(base, RegularGridInterpolator((GRID, GRID), PLANE)),
    "map_coordinates": lambda base: Image(base, PLANE),
    "network": lambda base: Network(base, linear_network()),
}


def fly(aircraft, start, controls):
    mass, earth = aircraft.weight_and_balance.after(), local_earth(start.position)
    calm = np.zeros((21, 3))
    inputs = VehicleInputs(jnp.tile(controls, (21, 1)), calm, calm)
    model = VehicleModel(aircraft, mass, earth, Atmosphere().at(start.height))
    return model.fly(VehicleState(start.packed[:13]), inputs, 0.01)[0].packed


def study(aerodynamics):
    aircraft = NAVION.with_aerodynamics(aerodynamics)
    level = trim(aircraft, 45.0, 1000.0)
    start = FlightState.from_trim(level, [0.8, 0.2, 1000.0])
    return (
        level,
        linearise(aircraft, level),
        linear_model(aircraft, level),
        modes(aircraft, level).longitudinal,
        eqx.filter_jit(fly)(aircraft, start, level.controls + 0.02),
    )


@pytest.mark.parametrize(
    "name",
    ["interp", "network", *(pytest.param(x, marks=pytest.mark.slow) for x in list(MODELS)[1:3])],
)
def test_a_model_behaves_as_the_formula_that_it_holds(name):
    found, expected = (study(make(NAVION.aerodynamics)) for make in (MODELS[name], AddedPitch))
    for ours, theirs in zip(*map(jax.tree.leaves, (found, expected)), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-8)
    assert abs(found[0].controls[1] - trim(NAVION, 45.0, 1000.0).controls[1]) > 1e-3


@pytest.mark.slow
def test_a_network_is_differentiated_through_trim_and_solve():
    level = trim(NAVION, 45.0, 1000.0)

    def height(model):
        aircraft = NAVION.with_aerodynamics(model)
        start = FlightState.from_trim(trim(aircraft, 45.0, 1000.0), [0.8, 0.2, 1000.0])
        return solve(aircraft, start, level.controls, 2, tolerance=1e-11).end.height

    def with_bias(bias):
        model = MODELS["network"](NAVION.aerodynamics)
        return eqx.tree_at(lambda m: m.network.layers[1].bias, model, jnp.array([bias]))

    gradient = eqx.filter_jit(eqx.filter_grad(height))(with_bias(0.0))
    difference = (height(with_bias(1e-4)) - height(with_bias(-1e-4))) / 2e-4
    np.testing.assert_allclose(gradient.network.layers[1].bias, difference, rtol=1e-4)


def test_a_plain_function_is_refused():
    with pytest.raises(InputError, match="subclass of Aerodynamics"):
        NAVION.with_aerodynamics(lambda flow: flow)
