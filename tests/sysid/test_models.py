"""Freeing an aircraft's numbers by name."""

import jax
import numpy as np
import pytest

from jaxnav import InputError
from jaxnav.aircraft import load_aircraft
from sysid.models import Model, Prior, leaf_values


@pytest.mark.parametrize("name", ["twin", "beaver", "ultra-stick-25e"])
def test_every_number_can_be_freed_and_lands_under_its_own_name(name):
    aircraft = load_aircraft(name)
    numbers = leaf_values(aircraft)
    assert len(numbers) == sum(np.size(leaf) for leaf in jax.tree.leaves(aircraft))
    chosen = np.random.default_rng(0).permutation(list(numbers))[:40].tolist()
    model = Model.of(aircraft, dict.fromkeys(chosen, Prior()))
    assert leaf_values(model.aircraft(model.parameters.mean)) == numbers
    changed = dict(zip(chosen, 1000.0 + np.arange(40), strict=True))
    assert leaf_values(model.aircraft(np.array([*changed.values()]))) == numbers | changed


def test_a_prefix_frees_a_group_and_an_absent_term_is_added():
    priors = {"pitch": Prior(), "pitch.q": Prior(-8, 2, upper=0), "lift.flap*alpha": Prior(0.1)}
    model = Model.of(load_aircraft("navion"), priors | {"delta.roll_p": Prior(sigma=0.3)})
    assert model.names == (
        *("pitch.alpha", "pitch.q", "pitch.elevator"),
        *("lift.alpha*flap", "delta.roll_p"),
    )
    assert model.parameters["pitch.alpha"] == (-0.683, 0.683, -np.inf, np.inf)
    assert model.fix({"pitch.q": -3.0}).parameters["pitch.q"] == (-3, 0, -np.inf, 0)
    assert model.aircraft(np.arange(5.0)).delta["roll_p"] == 4


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"engine_lg": Prior()}, "no number 'engine_lg'.*engine_lag"),
        ({"lift.alfa": Prior()}, "'lift.alfa': unknown variable"),
        ({"lift.alpha": (5, 1)}, "give a Prior"),
        ({"lift.alpha": Prior(5, -1)}, "not negative"),
        ({"lift.alpha": Prior(np.nan, 1)}, "finite mean"),
        ({"lift.alpha": Prior(upper=1)}, "outside its bounds"),
        ({}, "at least one"),
    ],
)
def test_a_bad_prior_is_named(priors, message):
    with pytest.raises(InputError, match=message):
        Model.of(load_aircraft("navion"), priors)
