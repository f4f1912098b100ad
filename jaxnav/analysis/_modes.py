"""The flight-dynamic modes, which are also the error modes of the VDM (2.2.3.2)."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import SURFACES
from jaxnav.aircraft._trim import LINEAR_STATES, Trim, linearise

# Phases count from the second state of each motion.
_LONGITUDINAL = ("airspeed", "alpha", "q", "pitch")
_LATERAL = ("roll", "beta", "p", "r")


class Mode(NamedTuple):
    """A real root, or the one of an oscillation's two roots that has a positive frequency."""

    eigenvalue: complex
    """The root in 1/s."""
    states: tuple[str, ...]
    """Angles are in radians, the airspeed is over its trim value, and rates are as in (2-13)."""
    eigenvector: Complex[np.ndarray, " 4"]
    """The mode's shape: of unit length, with `beta` or `alpha` real and positive (Table 2)."""

    @property
    def frequency(self) -> float:
        """The natural frequency in rad/s, as in Table 1."""
        return abs(self.eigenvalue)

    @property
    def damping(self) -> float:
        """The damping ratio: 1 for a real root that decays, and -1 for one that grows."""
        return -self.eigenvalue.real / self.frequency if self.frequency else 0.0


class Modes(NamedTuple):
    """Eigenvalues in 1/s of the decoupled motions, slowest first, and the modes they form."""

    longitudinal: Complex[np.ndarray, " 4"]
    lateral: Complex[np.ndarray, " 4"]
    named: dict[str, Mode]
    """By the names "phugoid", "short period", "spiral", "roll" and "Dutch roll".

    An oscillation that has split into real roots gives two, like "slow short period" and "fast
    short period". Spiral and roll that have merged into an oscillation are "roll-spiral".
    """


class _Motion(NamedTuple):
    """The roots of one decoupled motion, slowest first, with an eigenvector in each column."""

    states: tuple[str, ...]
    roots: Complex[np.ndarray, " 4"]
    vectors: Complex[np.ndarray, "4 4"]

    def pairs(self, state: str) -> tuple[list[int], list[int]]:
        """Return the two roots in which `state` takes the greatest part, and the other two."""
        row = self.states.index(state)
        # Unlike an eigenvector's components, participation factors do not depend on units.
        factors = np.abs(self.vectors * np.linalg.pinv(self.vectors).T)
        share = factors[row] / factors.sum(axis=0).clip(np.finfo(float).tiny)
        whole = [
            [a, b]
            for a, b in itertools.combinations(range(4), 2)
            if self.roots[a] == self.roots[b].conjugate() or not self.roots[[a, b]].imag.any()
        ]
        chosen = max(whole, key=lambda pair: share[pair].sum())
        return chosen, [index for index in range(4) if index not in chosen]

    def named(self, pair: list[int], name: str, if_real: tuple[str, ...] = ()) -> dict[str, Mode]:
        slow, fast = (Mode(complex(self.roots[i]), self.states, self.vectors[:, i]) for i in pair)
        if fast.eigenvalue.imag:
            return {name: fast}
        return dict(zip(if_real or (f"slow {name}", f"fast {name}"), (slow, fast), strict=True))


def modes(aircraft: Aircraft, condition: Trim) -> Modes:
    """Find the aircraft's modes of motion, which are also the error modes of the VDM (2.2.3.2).

    Args:
        aircraft: The aircraft. Airspeed and flow angles are those at its IMU.
        condition: The result of `trim` for it, in plain numbers. To differentiate, use `linearise`.
    """
    _check(aircraft, condition)
    dynamics, _ = linearise(aircraft, condition)
    speed, (u, _, w) = float(condition.airspeed), np.asarray(condition.velocity_b)
    pitching, turning = (float(length) / (2 * speed) for length in (aircraft.chord, aircraft.span))
    to_longitudinal = np.diag([0.0, 0.0, pitching, 1.0])
    to_longitudinal[:2, :2] = np.array([[u, w], [-w, u]]) / [[speed**2], [u * u + w * w]]
    to_lateral = np.diag([1.0, np.hypot(u, w) / speed**2, turning, turning])
    longitudinal = _motion(dynamics, ("u", "w", "q", "pitch"), _LONGITUDINAL, to_longitudinal)
    lateral = _motion(dynamics, ("roll", "v", "p", "r"), _LATERAL, to_lateral)

    phugoid, short_period = longitudinal.pairs("airspeed")
    dutch_roll, rolling = lateral.pairs("beta")
    named = (
        longitudinal.named(phugoid, "phugoid")
        | longitudinal.named(short_period, "short period")
        | lateral.named(rolling, "roll-spiral", if_real=("spiral", "roll"))
        | lateral.named(dutch_roll, "Dutch roll")
    )
    return Modes(longitudinal.roots, lateral.roots, named)


def _motion(
    dynamics: Float[np.ndarray, "8 8"],
    linear_states: tuple[str, ...],
    states: tuple[str, ...],
    to_states: Float[np.ndarray, "4 4"],
) -> _Motion:
    rows = [LINEAR_STATES.index(state) for state in linear_states]
    roots, vectors = np.linalg.eig(dynamics[np.ix_(rows, rows)])
    order = np.lexsort((roots.imag, np.abs(roots)))
    vectors = to_states @ vectors[:, order].astype(complex)
    reference = np.where(vectors[1] == 0, 1, vectors[1])
    vectors *= reference.conjugate() / (np.abs(reference) * np.linalg.norm(vectors, axis=0))
    return _Motion(states, roots[order].astype(complex), vectors)


def _check(aircraft: Aircraft, condition: Trim) -> None:
    if not isinstance(aircraft, Aircraft):
        raise InputError(f"aircraft: give the result of load_aircraft, not {aircraft!r:.40}.")
    controls = (len(SURFACES) + len(aircraft.engines),)
    if not isinstance(condition, Trim) or np.shape(condition.controls) != controls:
        raise InputError(f"condition: give the result of trim for the aircraft '{aircraft.name}'.")
    values = np.hstack([condition.state, condition.controls, condition.density])
    if not (np.isfinite(values).all() and condition.airspeed > 0):
        raise InputError("condition: its values must be finite, and its airspeed above zero.")
