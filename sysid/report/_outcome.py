"""All that the fit of recorded flights hands to its summary and its report."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxnav.aircraft import Aircraft
from sysid.data import FlightLog
from sysid.estimators import Estimate, Trial


class FitOutcome(NamedTuple):
    """A finished fit.

    Attributes:
        logs: The logs, in the order of the estimate's flights.
        estimate: The fit to all of them.
        aircraft: The fitted aircraft, as its file holds it.
        reason: A sentence or two on why its estimator was chosen.
        validating: The fit that left out the frames `held_out`.
        held_out: For each log, the usable frames that `validating` did not see.
        units: The unit of each parameter, or "1".
        assumed: What was assumed because nobody said it, in whole sentences.
        unknown_signs: The surfaces whose effect the logs do not show.
        selection: The candidate terms that were tried, if terms were selected.
    """

    logs: Sequence[FlightLog]
    estimate: Estimate
    aircraft: Aircraft
    reason: str
    validating: Estimate
    held_out: Sequence[Bool[np.ndarray, " frames"]]
    units: dict[str, str]
    assumed: Sequence[str] = ()
    unknown_signs: Sequence[str] = ()
    selection: Sequence[Trial] | None = None
