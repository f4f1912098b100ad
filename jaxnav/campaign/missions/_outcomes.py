"""What became of each member of a mission."""

import numpy as np
import xarray as xr

from jaxnav._errors import InputError
from jaxnav.campaign._statistics import horizontal
from jaxnav.campaign.missions._flights import (
    at_records,
    denied_in_flight,
    end_time,
    last_record,
    loss_time,
)
from jaxnav.simulation.missions._schema import MissionTable
from jaxnav.simulation.scenarios._scenario import Scenario


def require_mission(results: xr.Dataset, scenario: Scenario) -> MissionTable:
    if scenario.file.mission is None or "home_time" not in results:
        raise InputError(
            f"{scenario.name}: these are not the results of a mission. Fly a .plan or .waypoints "
            "file, or a scenario with a [mission] table."
        )
    return scenario.file.mission


def member_outcomes(results: xr.Dataset, scenario: Scenario) -> xr.Dataset:
    """Return what became of each member of a mission.

    Args:
        results: The records of a campaign.
        scenario: The scenario that it flew.

    Returns:
        One value for each member of `gets_home`, `home_miss_m` (horizontal, and infinite if it
        failed or ran out of time), `leaves_geofence` (only if there is one), `diverts` (it gave
        up its route), `never_regains_gnss` (it has none as its flight ends), `denied_s` and
        `flight_time_s` (until it arrived, failed or ran out of time).
    """
    mission = require_mission(results, scenario)
    lost = loss_time(results, scenario)
    is_whole, denied = lost.isnull(), denied_in_flight(results, scenario)
    miss = horizontal(results["home_miss"]).where(is_whole).fillna(np.inf)
    # The simulator goes on counting the seconds of a failed member.
    steps = np.diff(results["time"].values, prepend=0.0)
    until_failure = np.minimum(denied.values @ steps, results["denied_duration"].values)
    outcomes = {
        "gets_home": miss <= scenario._plan().home_radius(mission),
        "home_miss_m": miss,
        "leaves_geofence": results["geofence_time"] <= lost.fillna(np.inf),
        "diverts": results["diversion_time"] < lost.fillna(np.inf),
        "never_regains_gnss": at_records(denied, last_record(results, scenario)),
        "denied_s": results["denied_duration"].where(is_whole, until_failure),
        "flight_time_s": end_time(results, scenario),
    }
    if not (mission.keep_in or mission.keep_out):
        del outcomes["leaves_geofence"]
    return xr.Dataset(outcomes).drop_attrs()
