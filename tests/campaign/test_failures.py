import jax.numpy as jnp
import pytest

from jaxnav.aircraft import load_aircraft
from jaxnav.campaign._failures import Failure, solution_failure
from jaxnav.motion import NavigationState
from jaxnav.navigators import Solution

INVALID = Failure.REPORTED_ACCURACY_INVALID


@pytest.mark.parametrize(
    ("place", "value", "left", "expected"),
    [
        ((4, 4), 0.0, 0.0, Failure.NONE),
        ((4, 4), -1e-9, None, INVALID),
        ((0, 7), jnp.nan, None, INVALID),
        ((2, 2), jnp.inf, None, INVALID),
        ((0, 0), 1.0, jnp.nan, INVALID),
        ((0, 0), 1.0, -1.0, INVALID),
    ],
)
def test_an_invalid_reported_accuracy_is_a_failure(place, value, left, expected):
    air, no = jnp.array([70.0, 0, 0]), jnp.array(False)
    navigation = NavigationState.of(jnp.array([0.8, 0.2, 1000]), air, jnp.array([1.0, 0, 0, 0]))
    solution = Solution(navigation, 0 * air, air, no, no, jnp.eye(9).at[place].set(value), left)
    assert solution_failure(solution, load_aircraft("twin")) == expected
