"""Running navigators through flights: one member, a campaign of many, or a recorded flight.

`jaxnav.rollout` and its halves live here. This package exports their results, and the loops from
which a campaign of another kind can be built.
"""

from typing import TYPE_CHECKING

from jaxnav._lazy import load_on_first_use

if TYPE_CHECKING:
    from jaxnav.campaign._campaign import Campaign, Sample
    from jaxnav.campaign._failures import Failure, truth_failure
    from jaxnav.campaign._loop import fly_by_minutes, scan_minute, scan_seconds
    from jaxnav.campaign._results import flag_attributes, write_dataset
    from jaxnav.campaign._rollout import Flight, SimulatedMeasurements, Track
    from jaxnav.campaign._statistics import final_errors, finite_or_none
    from jaxnav.campaign.executors._dispatch import fly_members
    from jaxnav.campaign.missions._corridor import Corridor, build_corridor
    from jaxnav.campaign.missions._outcomes import member_outcomes
    from jaxnav.campaign.missions._summary import summarise_mission
    from jaxnav.campaign.recorded._smoothing import smooth_track, spread_closing_error

__all__ = [
    "Campaign",
    "Corridor",
    "Failure",
    "Flight",
    "Sample",
    "SimulatedMeasurements",
    "Track",
    "build_corridor",
    "final_errors",
    "finite_or_none",
    "flag_attributes",
    "fly_by_minutes",
    "fly_members",
    "member_outcomes",
    "scan_minute",
    "scan_seconds",
    "smooth_track",
    "spread_closing_error",
    "summarise_mission",
    "truth_failure",
    "write_dataset",
]

__getattr__ = load_on_first_use(__name__)
