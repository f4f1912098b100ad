"""The keys of an aircraft file, and the checks on their values."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from jaxtyping import Float
from pydantic import AfterValidator, Field, model_validator

from jaxnav._errors import suggestion
from jaxnav.aircraft._delta import DELTA_NAMES
from jaxnav.aircraft._flow import ANGLE_LIMIT_DEG, FLOW_VARIABLES
from jaxnav.aircraft._polynomial import Polynomial
from jaxnav.aircraft._propulsion import EngineSetting
from jaxnav.files._schema import NonNegative, Number, Positive, Table, Triple

AIRCRAFT_FORMAT_VERSION = 1
"""The `format_version` of the aircraft files that this jaxnav writes, and the newest it reads."""
LONGEST_CONTROL_DELAY = 5.0
"""The longest surface delay or engine lag that an aircraft file may give, in seconds."""
# What rounding to six decimals can do to a correlation matrix.
_ROUNDING = 1e-4
_ORIGIN = (0.0, 0.0, 0.0)
# A flat airframe lies on the edge of the triangle inequality, and measured values may cross it.
_INERTIA_TOLERANCE = 0.02


def _terms_in(variables: Sequence[str]) -> AfterValidator:
    def check(table: dict[str, float]) -> dict[str, float]:
        Polynomial.parse(table, variables)
        return table

    return AfterValidator(check)


FlowTerms = Annotated[dict[str, Number], _terms_in(FLOW_VARIABLES)]
EngineTerms = Annotated[dict[str, Number], _terms_in(EngineSetting._fields)]
FlowAngle = Annotated[Number, Field(ge=-ANGLE_LIMIT_DEG, le=ANGLE_LIMIT_DEG)]


class Geometry(Table):
    wing_area_m2: Positive
    span_m: Positive
    chord_m: Positive
    aerodynamic_reference_m: Triple = _ORIGIN
    imu_m: Triple = _ORIGIN


class Envelope(Table):
    cruise_airspeed_m_s: Positive
    alpha_limits_deg: tuple[FlowAngle, FlowAngle] = (-15.0, 20.0)
    beta_limit_deg: Annotated[FlowAngle, Field(gt=0)] = 25.0
    surface_limit_deg: Annotated[Positive, Field(le=90)] = 25.0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.alpha_limits_deg[0] >= self.alpha_limits_deg[1]:
            raise ValueError("alpha_limits_deg must be [least, greatest]. Put the smaller first.")
        return self


class Inertia(Table):
    xx: Positive
    yy: Positive
    zz: Positive
    xy: Number = 0.0
    xz: Number = 0.0
    yz: Number = 0.0

    @model_validator(mode="after")
    def _check_possible(self) -> Self:
        least, middle, greatest = np.linalg.eigvalsh(
            [
                [self.xx, -self.xy, -self.xz],
                [-self.xy, self.yy, -self.yz],
                [-self.xz, -self.yz, self.zz],
            ]
        )
        if least <= 0 or greatest > (least + middle) * (1 + _INERTIA_TOLERANCE):
            raise ValueError(
                f"no body has this inertia. Its principal moments, {least:.4g}, {middle:.4g} and "
                f"{greatest:.4g} kg m², must be positive, and the greatest at most the sum of the "
                "others. Check the values, their units and the products of inertia."
            )
        return self


class PointMass(Table):
    name: str
    position_m: Triple
    mass_kg: NonNegative = 0.0
    fuel_kg: NonNegative = 0.0
    normal_sigma_kg: NonNegative = 0.0
    accurate_sigma_kg: NonNegative = 0.0


class Mass(Table):
    mass_kg: Positive
    centre_of_gravity_m: Triple = _ORIGIN
    inertia_kg_m2: Inertia
    points: tuple[PointMass, ...] = ()


class AerodynamicsTable(Table):
    drag: FlowTerms | None = None
    side: FlowTerms | None = None
    lift: FlowTerms | None = None
    x: FlowTerms | None = None
    y: FlowTerms | None = None
    z: FlowTerms | None = None
    roll: FlowTerms
    pitch: FlowTerms
    yaw: FlowTerms
    induced_drag: NonNegative | None = None
    lift_at_least_drag: Number | None = None

    @model_validator(mode="after")
    def _check_axes(self) -> Self:
        wind, body = (self.drag, self.side, self.lift), (self.x, self.y, self.z)
        polar = (self.induced_drag, self.lift_at_least_drag)
        in_wind_axes = None not in wind and body == (None,) * 3
        in_body_axes = None not in body and wind + polar == (None,) * 5
        if not (in_wind_axes or in_body_axes):
            raise ValueError(
                "give the forces either as all of drag, side and lift (with induced_drag), "
                "or as all of x, y and z."
            )
        return self


class _EngineTable(Table):
    position_m: Triple = _ORIGIN
    fuel_flow_kg_h: NonNegative = 0.0


class PropellerTable(_EngineTable):
    kind: Literal["propeller"]
    power_w: Positive
    efficiency: Annotated[Positive, Field(le=1)] = 0.8
    static_thrust_n: Positive


class PolynomialTable(_EngineTable):
    kind: Literal["polynomial"]
    thrust_n: EngineTerms


class SlipstreamTable(_EngineTable):
    kind: Literal["slipstream"]
    power_w: EngineTerms
    offset: Number
    gain_per_m2: Positive


EngineTable = Annotated[
    PropellerTable | PolynomialTable | SlipstreamTable, Field(discriminator="kind")
]


class ControlsTable(Table):
    surface_delay_s: Annotated[NonNegative, Field(le=LONGEST_CONTROL_DELAY)] = 0.0
    # None stays out of stored campaigns, so those of aircraft without a lag still match.
    surface_lag_s: Annotated[NonNegative, Field(le=LONGEST_CONTROL_DELAY)] | None = None
    engine_lag_s: Annotated[NonNegative, Field(le=LONGEST_CONTROL_DELAY)] = 0.0


class UncertaintyTable(Table):
    """The covariance of the Δ-coefficients. Those that it leaves out are exact."""

    sigma: dict[str, NonNegative]
    correlation: dict[str, tuple[Number, ...]] = Field(default_factory=dict)
    """One row for each, with the columns in the order of `sigma`. Absent if independent."""

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        for name in self.sigma.keys() - DELTA_NAMES:
            raise ValueError(f"unknown Δ-coefficient '{name}'. {suggestion(name, DELTA_NAMES)}")
        rows = self.correlation
        if rows and (
            list(rows) != list(self.sigma) or any(len(row) != len(rows) for row in rows.values())
        ):
            raise ValueError(
                "correlation needs one row and one column for each entry of sigma, in its order. "
                "Restore them, or delete correlation."
            )
        matrix = self._correlation()
        if rows and (
            not np.allclose(matrix, matrix.T, atol=_ROUNDING)
            or not np.allclose(np.diagonal(matrix), 1, atol=_ROUNDING)
            or np.linalg.eigvalsh(matrix)[0] < -_ROUNDING
        ):
            raise ValueError(
                "correlation must be symmetric and positive semi-definite, with ones on its "
                "diagonal. Fit the aircraft again, or delete correlation."
            )
        return self

    def covariance(self) -> Float[np.ndarray, "24 24"]:
        """Return the covariance of all Δ-coefficients, in the order of `DELTA_NAMES`."""
        places, sigma = [DELTA_NAMES.index(n) for n in self.sigma], list(self.sigma.values())
        full = np.zeros((len(DELTA_NAMES),) * 2)
        full[np.ix_(places, places)] = self._correlation() * np.outer(sigma, sigma)
        return full

    def _correlation(self) -> Float[np.ndarray, "given given"]:
        rows = list(self.correlation.values())
        return np.array(rows) if rows else np.eye(len(self.sigma))


class AircraftFile(Table):
    """The checked content of an aircraft file, as a pydantic model with the file's keys and units.

    `read_aircraft_file` reads one, and `build_aircraft` turns it into an `Aircraft`.
    """

    format_version: int
    name: str
    geometry: Geometry
    envelope: Envelope
    mass: Mass
    aerodynamics: AerodynamicsTable
    engines: Annotated[tuple[EngineTable, ...], Field(min_length=1)]
    controls: ControlsTable = ControlsTable()
    uncertainty: UncertaintyTable | None = None
