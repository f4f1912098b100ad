"""The figures of a mission, each with its 95 % confidence interval."""

import math
import re
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr
from jaxtyping import Bool, Float
from scipy import special

from jaxnav.campaign._statistics import confidence_interval, finite_or_none, horizontal
from jaxnav.campaign.missions._corridor import Corridor
from jaxnav.campaign.missions._flights import loss_time, steering_method
from jaxnav.campaign.missions._geography import Plane
from jaxnav.campaign.missions._outcomes import member_outcomes, require_mission
from jaxnav.simulation.missions._plan import Plan
from jaxnav.simulation.missions._schema import MissionTable
from jaxnav.simulation.scenarios._scenario import Scenario

# With fewer, even the largest miss lies below the true 95th percentile over 2.5 % of the time.
_MEMBERS_TO_BOUND_95 = math.ceil(math.log(0.025) / math.log(0.95))


def summarise_mission(
    results: xr.Dataset, scenario: Scenario, corridor: Corridor | None
) -> dict[str, Any]:
    """Return the figures that `summary.json` has under "mission".

    Args:
        results: The records of a campaign.
        scenario: The scenario that it flew.
        corridor: What `build_corridor` returns for these two.
    """
    mission, plan = require_mission(results, scenario), scenario._plan()
    outcomes, lost = member_outcomes(results, scenario), loss_time(results, scenario)
    diverted = outcomes["diverts"].values
    ended, fence = np.isfinite(outcomes["home_miss_m"].values), outcomes.get("leaves_geofence")
    times = outcomes["flight_time_s"].values
    return {
        "source": mission.source,
        "steered_by": steering_method(results, scenario) or "truth",
        "on_gnss_loss": mission.on_gnss_loss,
        "length_m": float((plan.lengths + plan.loiter_lengths)[1:].sum()),
        "home": describe_home(plan, mission),
        "gets_home": share_figures(outcomes["gets_home"].values),
        "home_miss_m": _miss_figures(outcomes["home_miss_m"].values),
        "leaves_geofence": None if fence is None else share_figures(fence.values),
        "loses_gnss": share_figures(outcomes["denied_s"].values > 0),
        "never_regains_gnss": share_figures(outcomes["never_regains_gnss"].values),
        "diverts": share_figures(diverted),
        "failed_members": int(lost.notnull().sum()),
        "members_out_of_time": int((lost.isnull().values & ~ended).sum()),
        "median_flight_time_s": float(np.median(times[ended] if ended.any() else times)),
        "median_denied_s": float(outcomes["denied_s"].median()),
        "members_to_bound_95": _MEMBERS_TO_BOUND_95,
        "corridor": corridor and _corridor_figures(corridor),
        "waypoints": _waypoint_figures(results, plan, lost, diverted),
        "skipped": [item.model_dump() for item in mission.skipped],
    }


def share_figures(flags: Bool[np.ndarray, " members"]) -> dict[str, Any]:
    """With the exact binomial interval of Clopper and Pearson."""
    some, rest = int(flags.sum()), int((~flags).sum())
    low = float(special.betaincinv(some, rest + 1, 0.025)) if some else 0.0
    high = float(special.betaincinv(some + 1, rest, 0.975)) if rest else 1.0
    return {"members": some, "share": some / len(flags), "interval": [low, high]}


def _miss_figures(misses: Float[np.ndarray, " members"]) -> dict[str, Any]:
    ranked, figures = np.sort(misses), dict[str, Any]()
    for name, share in {"median": 0.5, "p95": 0.95}.items():
        figures[name] = finite_or_none(ranked[math.ceil(share * len(ranked)) - 1])
        figures[f"{name}_interval"] = [*map(finite_or_none, confidence_interval(ranked, share))]
    return figures


def describe_home(plan: Plan, mission: MissionTable) -> dict[str, Any]:
    home = mission.home or plan.waypoints[0]
    return {
        "latitude_deg": home.latitude_deg,
        "longitude_deg": (home.longitude_deg + 180) % 360 - 180,
        "radius_m": float(plan.home_radius(mission)),
        "last_waypoint_distance_m": float(
            abs(Plane(*home.place).project(*plan.waypoints[-1].place))
        ),
    }


def _corridor_figures(corridor: Corridor) -> dict[str, Any]:
    least, median, greatest = map(float, np.quantile(corridor.widths_m, [0, 0.5, 1]))
    return {
        "width_m": {"least": least, "median": median, "greatest": greatest},
        "area_m2": corridor.area_m2,
        "holds": share_figures(corridor.holds),
        "holds_unseen": share_figures(corridor.holds_unseen),
    }


def _waypoint_figures(
    results: xr.Dataset, plan: Plan, lost: xr.DataArray, diverted: Bool[np.ndarray, " members"]
) -> list[dict[str, Any]]:
    """A waypoint that a member gave up is left out of the miss. Any other unreached is infinite."""
    reached = results["waypoint_time"] < lost.fillna(np.inf)
    misses = horizontal(results["waypoint_miss"]).where(reached).fillna(np.inf).values.T
    labels, along = label_waypoints(plan), np.cumsum(plan.lengths + plan.loiter_lengths)
    waypoints = []
    for index, passed in enumerate(reached.values.T[1:], 1):
        tried, point = misses[index, passed | ~diverted], plan.waypoints[index]
        waypoints.append(
            {
                "index": index,
                "label": labels[index],
                "name": plan.name_of(index),
                "latitude_deg": point.latitude_deg,
                "longitude_deg": (point.longitude_deg + 180) % 360 - 180,
                "along_route_m": float(along[index] - along[0]),
                "reached": share_figures(passed),
                "given_up_members": len(passed) - len(tried),
                "miss_m": _miss_figures(tried) if len(tried) else None,
            }
        )
    return waypoints


def label_waypoints(plan: Plan) -> list[str]:
    """The ground station's numbers, like "7", or "7.2" in a survey. Else they count from 1."""
    items = [re.match(r"item (\d{1,6})\b", point.name or "") for point in plan.waypoints]
    numbers = [item[1] for item in items if item]
    if len(numbers) < len(items):
        return [str(number) for number in range(1, len(items) + 1)]
    total, seen, labels = Counter(numbers), Counter[str](), []
    for number in numbers:
        seen[number] += 1
        labels.append(number if total[number] == 1 else f"{number}.{seen[number]}")
    return labels
