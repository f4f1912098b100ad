"""Handbook estimates for an aircraft with a straight wing, a tail and a propeller.

The shape that is not known is typical, from `[design]` in `priors.toml`. Varying it gives the
covariance of the estimates.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxnav.aircraft import DELTA_NAMES
from jaxnav.earth import SEA_LEVEL_DENSITY, STANDARD_GRAVITY
from sysid.models._airframe import read_beliefs

_MOMENTS = "roll", "pitch", "yaw"
# Sutherland's law of the viscosity of air, in SI units.
_SUTHERLAND_FACTOR, _SUTHERLAND_TEMPERATURE = 1.458e-6, 110.4
_SOUND_PER_ROOT_KELVIN = 20.047


class Cruise(NamedTuple):
    """An aircraft's size and its level flight, in SI units. The airspeed is the true one."""

    mass: float
    span: float
    wing_area: float
    airspeed: float
    density: float
    temperature: float

    @property
    def weight(self) -> float:
        return self.mass * STANDARD_GRAVITY

    @property
    def chord(self) -> float:
        return self.wing_area / self.span

    @property
    def aspect_ratio(self) -> float:
        return self.span / self.chord

    @property
    def density_ratio(self) -> float:
        return self.density / SEA_LEVEL_DENSITY

    @property
    def force(self) -> float:
        """The dynamic pressure times the wing area."""
        return self.density * self.airspeed**2 / 2 * self.wing_area

    @property
    def lift(self) -> float:
        """The lift coefficient that carries the weight."""
        return self.weight / self.force

    @property
    def mach(self) -> float:
        return self.airspeed / (_SOUND_PER_ROOT_KELVIN * math.sqrt(self.temperature))

    @property
    def reynolds(self) -> float:
        kelvin = self.temperature
        viscosity = _SUTHERLAND_FACTOR * kelvin**1.5 / (kelvin + _SUTHERLAND_TEMPERATURE)
        return self.density * self.airspeed * self.chord / viscosity

    @property
    def greatest_lift(self) -> float:
        """The lift coefficient at the stall, without flaps. Small, slow wings stall sooner."""
        return float(np.interp(math.log10(self.reynolds), [5.0, 6.5], [1.15, 1.5]))

    @property
    def stall_speed(self) -> float:
        return self.airspeed * math.sqrt(self.lift / self.greatest_lift)


class Estimate(NamedTuple):
    """A number, and where it comes from."""

    value: float
    origin: str


def interpolate_by_mass(table: str, key: str, mass: float) -> float:
    """Return a value from a table of `priors.toml` that gives it for several masses."""
    usual = read_beliefs()[table]
    return float(np.interp(math.log(mass), np.log(usual["masses_kg"]), usual[key]))


def read_design(mass: float) -> tuple[dict[str, float], dict[str, float]]:
    """Return the typical values of `[design]` for this mass, and their deviations."""
    pairs, growth = read_beliefs()["design"], interpolate_by_mass("tail_growth", "factor", mass)
    grown = {n: [round(growth * x, 3) for x in pairs[n]] for n in ("tail_volume", "fin_area")}
    typical, sigma = ({name: pair[i] for name, pair in (pairs | grown).items()} for i in (0, 1))
    return typical, sigma


def estimate_derivatives(cruise: Cruise, design: Mapping[str, float]) -> dict[str, Estimate]:
    """Return the aerodynamic terms of this design, but for the constants that its trim sets."""
    aspect, lift = cruise.aspect_ratio, cruise.lift
    stretched = aspect / design["section_slope"] * math.sqrt(1 - cruise.mach**2)
    wing = 2 * math.pi * aspect / (2 + math.hypot(stretched, 2))
    roll_damping = -math.pi * aspect / (4 * (4 + math.hypot(stretched, 4)))
    downwash = 2 * wing / (math.pi * aspect)
    friction = 0.455 / math.log10(cruise.reynolds) ** 2.58
    drag = design["drag_over_friction"] * friction
    usual = read_beliefs()["airframe"]

    arm = design["tail_arm"] * math.sqrt(cruise.wing_area)
    chords, spans = arm / cruise.chord, arm / cruise.span
    tail = design["tail_slope"] * design["tail_volume"]
    slope = wing + tail / chords * (1 - downwash)
    elevator = tail * design["elevator_effect"]
    fin, height = design["fin_slope"] * design["fin_area"], design["fin_height"]
    rudder, aileron = fin * design["rudder_effect"], -roll_damping * design["aileron_effect"]

    terms = {
        "induced_drag": (
            1 / (math.pi * aspect * usual["oswald_factor"]),
            f"1 / (π A e), with a typical Oswald factor e of {usual['oswald_factor']}.",
        ),
        "lift_at_least_drag": (usual["lift_at_least_drag"], "Typical of a cambered wing."),
        "drag.zero": (
            drag,
            "A typical {drag_over_friction} times the turbulent friction 0.455 / (log Re)^2.58.",
        ),
        "side.beta": (
            -fin - design["fuselage_side_force"],
            "The fin's −F, and a typical −{fuselage_side_force} of the fuselage.",
        ),
        "side.r": (2 * fin * spans, "The fin's 2 F l/b."),
        "side.rudder": (rudder, "F times a typical rudder effectiveness τ of {rudder_effect}."),
        "lift.alpha": (
            slope,
            f"The wing's a = {wing:.3g} by Helmbold's formula, and the tail's H (1 − ε) c/l, with "
            f"the downwash ε = 2a / (π A) = {downwash:.2g}.",
        ),
        "lift.q": (2 * tail, "The tail's 2 H."),
        "lift.elevator": (elevator / chords, "−pitch.elevator c/l."),
        "roll.beta": (
            -2 / (3 * math.pi) * wing * math.radians(design["dihedral_deg"]),
            "−2 a Γ / (3π) by strip theory, at a typical effective dihedral Γ of {dihedral_deg}°.",
        ),
        "roll.p": (roll_damping, "An elliptic wing's, by Helmbold's formula for half of A."),
        "roll.r": (
            design["roll_from_yaw_rate"] * lift / 4 + 2 * fin * spans * height,
            "The wing's CL / 4, and the fin's 2 F (l/b) h at a typical height h of {fin_height} b.",
        ),
        "roll.aileron": (
            aileron,
            "−roll.p times a typical roll rate pb/2V of {aileron_effect} for a radian.",
        ),
        "roll.rudder": (rudder * height, "The fin's F τ h."),
        "pitch.alpha": (
            -slope * design["static_margin"],
            "−lift.alpha times a typical static margin of {static_margin} chords.",
        ),
        "pitch.q": (
            -2 * tail * chords * (1 + downwash),
            "The tail's −2 H (1 + ε) l/c. The ε stands for a term in the rate of α.",
        ),
        "pitch.elevator": (
            -elevator,
            "−H times a typical elevator effectiveness of {elevator_effect}.",
        ),
        "yaw.beta": (
            design["fin_share"] * fin * spans,
            "The fin's F l/b, of which the fuselage typically leaves {fin_share}.",
        ),
        "yaw.p": (design["yaw_from_roll_rate"] - lift / 8, "An elliptic wing's −CL / 8."),
        "yaw.r": (
            -2 * fin * spans**2 - drag / 4,
            "The fin's −2 F (l/b)², and the wing's −drag.zero / 4.",
        ),
        "yaw.aileron": (-0.3 * lift * aileron, "A typical adverse yaw of −0.3 CL roll.aileron."),
        "yaw.rudder": (-rudder * spans, "The fin's −F τ l/b."),
    }
    return {name: Estimate(value, text.format(**design)) for name, (value, text) in terms.items()}


def balance_constants(
    cruise: Cruise, design: Mapping[str, float], terms: Mapping[str, float]
) -> dict[str, float]:
    """Return the constant terms with which these derivatives cruise at the design's trim."""
    angles = {n.removesuffix("_deg"): math.radians(x) for n, x in design.items() if "_deg" in n}
    excess_alpha = (design["centred_lift"] - 1) * cruise.lift / terms["lift.alpha"]
    angles["elevator"] = excess_alpha * terms["pitch.alpha"] / terms["pitch.elevator"]
    thrust = design["thrust_over_drag"] * find_drag(cruise, terms) / cruise.force
    needed = {"side": 0.0, "lift": cruise.lift, "pitch": 0.0}
    needed |= {axis: -design[f"engine_{axis}_arm"] * thrust for axis in ("roll", "yaw")}
    return {
        f"{axis}.zero": total - sum(terms.get(f"{axis}.{n}", 0.0) * x for n, x in angles.items())
        for axis, total in needed.items()
    }


def find_drag(cruise: Cruise, terms: Mapping[str, float]) -> float:
    """Return the drag of level flight in newtons."""
    induced = terms["induced_drag"] * (cruise.lift - terms["lift_at_least_drag"]) ** 2
    return cruise.force * (terms["drag.zero"] + induced)


def estimate_covariance(cruise: Cruise, throttle: float) -> Float[np.ndarray, "24 24"]:
    """Return the covariance of the Δ-coefficients, to first order in each independent cause.

    The causes are the design, the error of each formula, and the error of each inertia.
    `throttle` is that of the cruise.
    """
    typical, sigmas = read_design(cruise.mass)
    doubts, names = read_beliefs()["doubts"], list(estimate_derivatives(cruise, typical))

    def find_deltas(design: Mapping[str, float], factors: Mapping[str, float]) -> np.ndarray:
        estimates = estimate_derivatives(cruise, design)
        terms = {name: each.value * factors.get(name, 1) for name, each in estimates.items()}
        terms |= balance_constants(cruise, design, terms)
        full = design["thrust_over_drag"] * find_drag(cruise, terms) / throttle
        idle = design["idle_thrust"] * cruise.weight
        found = {name.replace(".", "_"): value for name, value in terms.items()}
        found |= {"thrust_zero": idle, "thrust_throttle": full - idle / throttle}
        for axis in ("roll", "yaw"):
            found[f"engine_{axis}_throttle"] = design[f"engine_{axis}_arm"] * full * cruise.span
        return np.array([found[name] for name in DELTA_NAMES])

    shares = [{name: doubts["formula"]} for name in names]
    shares.append({"induced_drag": doubts["oswald_factor"]})
    shares += [{n: doubts["inertia"] for n in names if n.startswith(axis)} for axis in _MOMENTS]
    causes: list[tuple[dict[str, float], dict[str, float]]] = []
    causes += [({name: sigma}, {}) for name, sigma in sigmas.items()]
    causes += [({}, each) for each in shares]
    effects = []
    for steps, errors in causes:
        above, below = (
            find_deltas(
                typical | {name: typical[name] + sign * step for name, step in steps.items()},
                {name: 1 + sign * share for name, share in errors.items()},
            )
            for sign in (1, -1)
        )
        effects.append((above - below) / 2)
    return np.transpose(effects) @ np.array(effects)
