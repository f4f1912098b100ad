"""How well an aircraft predicts a flight: free flight, its scores, and the residuals' whiteness.

`validate_flight` tries an aircraft on another flight. The other names are its parts.
"""

from jaxnav.arrays import find_runs
from sysid.validation._free_flight import SIGNALS, FreeFlight, predict_flights
from sysid.validation._manoeuvres import Manoeuvre, find_manoeuvres, median_airspeed
from sysid.validation._offsets import Offsets, match_flight
from sysid.validation._scores import Judgement, Score, judge_predictions, score_predictions
from sysid.validation._statistics import Theil, Whiteness, measure_whiteness, theil_inequality
from sysid.validation._validation import Validation, validate_flight

__all__ = [
    "SIGNALS",
    "FreeFlight",
    "Judgement",
    "Manoeuvre",
    "Offsets",
    "Score",
    "Theil",
    "Validation",
    "Whiteness",
    "find_manoeuvres",
    "find_runs",
    "judge_predictions",
    "match_flight",
    "measure_whiteness",
    "median_airspeed",
    "predict_flights",
    "score_predictions",
    "theil_inequality",
    "validate_flight",
]
