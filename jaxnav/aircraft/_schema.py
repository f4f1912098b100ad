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
    """The reference sizes, and where things are.

    All positions in the file are in body axes (forward, right, down), from any one datum.
    """

    wing_area_m2: Positive
    """The reference area of all coefficients, in m²."""
    span_m: Positive
    """The wing span in m, which is the reference length of roll and yaw."""
    chord_m: Positive
    """The reference chord in m, which is the reference length of pitch."""
    aerodynamic_reference_m: Triple = _ORIGIN
    """The point that the moment coefficients are about, in m from the datum."""
    imu_m: Triple = _ORIGIN
    """The IMU, in m from the datum. The aircraft's position and velocity are those of this point.
    """


class Envelope(Table):
    """The conditions in which the model holds."""

    cruise_airspeed_m_s: Positive
    """The usual true airspeed in m/s. Routes are scaled to it, and trims default to it."""
    alpha_limits_deg: tuple[FlowAngle, FlowAngle] = (-15.0, 20.0)
    """The least and greatest angle of attack in degrees. The coefficients are held beyond them."""
    beta_limit_deg: Annotated[FlowAngle, Field(gt=0)] = 25.0
    """The greatest sideslip to either side, in degrees. The coefficients are held beyond it."""
    surface_limit_deg: Annotated[Positive, Field(le=90)] = 25.0
    """How many degrees a trim, an autopilot or a script may move aileron, elevator and rudder."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.alpha_limits_deg[0] >= self.alpha_limits_deg[1]:
            raise ValueError("alpha_limits_deg must be [least, greatest]. Put the smaller first.")
        return self


class Inertia(Table):
    """The moments and products of inertia, about the centre of gravity.

    An inertia that breaks the triangle inequality by more than 2 % is refused.
    """

    xx: Positive
    """The moment of inertia in roll, in kg m²."""
    yy: Positive
    """The moment of inertia in pitch, in kg m²."""
    zz: Positive
    """The moment of inertia in yaw, in kg m²."""
    xy: Number = 0.0
    """The product ∫xy dm in kg m². It enters the tensor negated."""
    xz: Number = 0.0
    """The product ∫xz dm in kg m². It enters the tensor negated."""
    yz: Number = 0.0
    """The product ∫yz dm in kg m². It enters the tensor negated."""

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
    """A load or a tank, which adds to the mass and the inertia."""

    name: str
    """What the point is called."""
    position_m: Triple
    """Its position, in m from the datum."""
    mass_kg: NonNegative = 0.0
    """Its mass without fuel, in kg."""
    fuel_kg: NonNegative = 0.0
    """The fuel in it at the start of a simulated or recorded flight, in kg. Tanks drain in
    proportion to their contents.
    """
    normal_sigma_kg: NonNegative = 0.0
    """The deviation of its mass in kg, in a scenario with `model_errors.mass = "normal"`."""
    accurate_sigma_kg: NonNegative = 0.0
    """The deviation of its mass in kg, in a scenario with `model_errors.mass = "accurate"`."""


class Mass(Table):
    """The weight and balance."""

    mass_kg: Positive
    """The mass of the aircraft without its `points`, in kg."""
    centre_of_gravity_m: Triple = _ORIGIN
    """The centre of gravity without the `points`, in m from the datum."""
    inertia_kg_m2: Inertia
    """The inertia without the `points`, about `centre_of_gravity_m`."""
    points: tuple[PointMass, ...] = ()
    """Loads and fuel tanks."""


class AerodynamicsTable(Table):
    """The six aerodynamic coefficients, which have no unit.

    Each is a polynomial, written as a table of terms like `{ zero = 0.4, "alpha^2*flap" = -1.0 }`.
    Give the forces either as `drag`, `side` and `lift`, or as `x`, `y` and `z`.
    """

    drag: FlowTerms | None = None
    """The terms of the drag coefficient, in wind axes and without the induced drag."""
    side: FlowTerms | None = None
    """The terms of the side force coefficient, in wind axes and positive to the right."""
    lift: FlowTerms | None = None
    """The terms of the lift coefficient, in wind axes."""
    x: FlowTerms | None = None
    """The terms of the force coefficient along the body's x axis, positive forward."""
    y: FlowTerms | None = None
    """The terms of the force coefficient along the body's y axis, positive to the right."""
    z: FlowTerms | None = None
    """The terms of the force coefficient along the body's z axis, positive down."""
    roll: FlowTerms
    """The terms of the rolling moment coefficient, in body axes and positive right wing down."""
    pitch: FlowTerms
    """The terms of the pitching moment coefficient, in body axes and positive nose up."""
    yaw: FlowTerms
    """The terms of the yawing moment coefficient, in body axes and positive nose right."""
    induced_drag: NonNegative | None = None
    """In wind axes, drag gains `induced_drag * (lift - lift_at_least_drag)^2`. It is 0 if absent.
    """
    lift_at_least_drag: Number | None = None
    """The lift coefficient at which there is no induced drag. It is `lift.zero` if absent."""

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
    """The point from which the engine pushes along the body's x axis, in m from the datum."""
    fuel_flow_kg_h: NonNegative = 0.0
    """The fuel flow in kg/h at full throttle and sea level. It scales with throttle and density."""


class PropellerTable(_EngineTable):
    """A piston engine with a constant-speed propeller, whose power follows the air's density."""

    kind: Literal["propeller"]
    """The kind of engine."""
    power_w: Positive
    """The shaft power at full throttle and sea level, in W."""
    efficiency: Annotated[Positive, Field(le=1)] = 0.8
    """The share of the shaft power that the propeller turns into thrust power."""
    static_thrust_n: Positive
    """The thrust at rest, at full throttle and sea level, in N."""


class PolynomialTable(_EngineTable):
    """An engine whose thrust is a polynomial, such as a jet or an electric motor."""

    kind: Literal["polynomial"]
    """The kind of engine."""
    thrust_n: EngineTerms
    """The thrust in N, as terms in `throttle`, `airspeed` (m/s) and `density_ratio`."""


class SlipstreamTable(_EngineTable):
    """An engine that acts only through the `slipstream` terms of the aerodynamics.

    It adds `offset + gain_per_m2 * power / (ρV³/2)` to the variable `slipstream`.
    """

    kind: Literal["slipstream"]
    """The kind of engine."""
    power_w: EngineTerms
    """The power in W, as terms in `throttle`, `airspeed` (m/s) and `density_ratio`."""
    offset: Number
    """The value of `slipstream` without power. It has no unit."""
    gain_per_m2: Positive
    """The factor on the power over ρV³/2, in 1/m²."""


EngineTable = Annotated[
    PropellerTable | PolynomialTable | SlipstreamTable, Field(discriminator="kind")
]


class ControlsTable(Table):
    """How the controls follow a log's channels. `fit` estimates it, and simulation ignores it."""

    surface_delay_s: Annotated[NonNegative, Field(le=LONGEST_CONTROL_DELAY)] = 0.0
    """The surfaces act this many seconds after a log shows them."""
    # None stays out of stored campaigns, so those of aircraft without a lag still match.
    surface_lag_s: Annotated[NonNegative, Field(le=LONGEST_CONTROL_DELAY)] | None = None
    """The time constant in s with which the surfaces then follow, as servos follow commands. There
    is no lag if it is absent.
    """
    engine_lag_s: Annotated[NonNegative, Field(le=LONGEST_CONTROL_DELAY)] = 0.0
    """The time constant in s with which the engines follow a log's throttle."""


class UncertaintyTable(Table):
    """The covariance of the Δ-coefficients. Those that it leaves out are exact."""

    sigma: dict[str, NonNegative]
    """The standard deviation of each Δ-coefficient, by its name and in its unit."""
    correlation: dict[str, tuple[Number, ...]] = Field(default_factory=dict)
    """A row for each entry of `sigma`, with the columns in that order. Absent if independent."""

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
    """The version of the file's format, which is 1."""
    name: str
    """The aircraft's name in reports."""
    geometry: Geometry
    """The reference sizes and points."""
    envelope: Envelope
    """The cruise speed and the limits of the model."""
    mass: Mass
    """The weight and balance."""
    aerodynamics: AerodynamicsTable
    """The coefficients of the forces and moments."""
    engines: Annotated[tuple[EngineTable, ...], Field(min_length=1)]
    """The engines. Each has a throttle of its own."""
    controls: ControlsTable = ControlsTable()
    """The delays between a log's channels and the controls."""
    uncertainty: UncertaintyTable | None = None
    """The covariance of the model's errors. `guess` and `fit` write it."""
