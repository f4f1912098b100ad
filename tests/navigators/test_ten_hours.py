import pytest

from jaxnav.navigators._methods import BUILTIN
from jaxnav.simulation import load_scenario
from tests.navigators.covariances import worst_covariances


@pytest.mark.long
def test_covariances_stay_symmetric_and_positive_semi_definite_through_ten_hours():
    scenario = load_scenario("thesis", {"duration_s": 36_900, "fuel_burn": False})
    methods = [name for name in BUILTIN if name not in ("dead-reckoning", "last-fix")]
    worst = worst_covariances(scenario, methods, 4, scenario.duration)
    print(worst)
    for asymmetry, eigenvalue in worst.values():
        assert asymmetry < 1e-12
        assert eigenvalue > -1e-9
