"""The signs of the controls, as a log shows them."""

import jaxnav
from jaxnav.flights import control_signs


def test_quick_inputs_on_a_small_aircraft_never_give_a_wrong_sign():
    shapes = {"3-2-1-1": (5, 3), "multisine": (25, 8)}
    inputs = [
        {"surface": surface, "shape": shape, "amplitude_deg": 4}
        | {"start_s": start + 40 * number, "duration_s": seconds}
        for number, surface in enumerate(("aileron", "elevator", "rudder"))
        for shape, (start, seconds) in shapes.items()
    ]
    scenario = jaxnav.load_scenario("flight-test").with_aircraft("ultra-stick-25e")
    table, _ = jaxnav.simulate(scenario.with_changes({"manoeuvres": inputs}), duration=120)
    # All three of this aircraft's moment derivatives are negative.
    assert 1 not in control_signs(table).values()
