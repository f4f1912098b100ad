"""The simulated world: wind, turbulence, the autopilot, sensor errors and scenarios."""

from jaxnav.simulation.scenarios._scenario import Scenario, load_scenario

__all__ = ["Scenario", "load_scenario"]
