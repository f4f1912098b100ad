"""The aircraft file that a fit writes."""

import json
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
import tomli_w
from jaxtyping import Float

from jaxnav.aircraft import DELTA_NAMES, SURFACES, AircraftFile
from jaxnav.arrays import correlation_matrix
from jaxnav.files import validate
from sysid._fit._structure import Structure
from sysid.data._flights import Flight

_PREFACE = """\
# Fitted by `jaxnav-sysid fit`, and sound only within the envelope that its report shows.
# The controls have the signs, zeros and scales of the logs. Moment coefficients hold together
# with the inertia below, so change neither alone.
"""


@jax.enable_x64(True)
def build_fitted_file(
    base: AircraftFile,
    structure: Structure,
    parameters: Float[np.ndarray, " parameters"],
    covariance: Float[np.ndarray, "24 24"],
    flights: Sequence[Flight],
) -> AircraftFile:
    content = structure.file_content(base, structure.named(parameters))
    steering = range(SURFACES.index("flap"))
    moved = (f.control(i, f.times[f.usable]) for f in flights for i in steering)
    largest = np.degrees(max(np.abs(each).max(initial=0) for each in moved))
    envelope = content["envelope"]
    envelope["cruise_airspeed_m_s"] = structure.usual.airspeed
    envelope["surface_limit_deg"] = min(max(envelope["surface_limit_deg"], np.ceil(largest)), 90.0)
    content = jax.tree.map(_round, content)
    alike = np.round(correlation_matrix((covariance + covariance.T) / 2), 8)
    np.fill_diagonal(alike, 1)
    content["uncertainty"] = {
        "sigma": dict(zip(DELTA_NAMES, map(_round, np.sqrt(np.diag(covariance))), strict=True)),
        "correlation": dict(zip(DELTA_NAMES, alike.tolist(), strict=True)),
    }
    return validate(AircraftFile, content, "The fitted aircraft")


def _round(value: Any) -> Any:
    return value if isinstance(value, str | int) else float(f"{float(value):.7g}")


def format_toml(file: AircraftFile) -> str:
    content = file.model_dump(exclude_none=True)
    # One line for each row, where the writer would take one for each number.
    rows = content["uncertainty"].pop("correlation").items()
    matrix = "".join(f"{name} = {json.dumps(row)}\n" for name, row in rows)
    return f"{_PREFACE}{tomli_w.dumps(content)}\n[uncertainty.correlation]\n{matrix}"
