"""What the options of a fit say about the airframe, checked before any log is read."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxnav import InputError
from jaxnav.aircraft import AircraftFile, build_aircraft, read_aircraft_file
from sysid.data import FlightData
from sysid.models import AirframeModel, Beliefs, Loading, Prior, model_from_guess, model_from_size
from sysid.models._loading import apply_loading, check_size, describe_plain_airframe

_EITHER = "Give either --aircraft, or all of --mass, --span and --wing-area."
# No load changes an aircraft's mass by more than this factor.
_WIDEST_LOADING = 3.0
# The share by which the mass of a later flight may differ unsaid: with fuel, and without.
_MASS_DOUBT, _ELECTRIC_MASS_DOUBT = 0.05, 0.01


class Airframe(NamedTuple):
    """A guess or a size, its loading in the first log, and each log's mass if that is known."""

    guess: AircraftFile | None
    span: float
    wing_area: float
    chord: float | None
    loading: Loading
    masses: Sequence[float | None]

    @property
    def engines(self) -> int | None:
        return None if self.guess is None else len(self.guess.engines)

    def build_model(self, flights: Sequence[FlightData], shown: Collection[str]) -> Beliefs:
        if self.guess is not None:
            return model_from_guess(flights, self.guess, self.loading, shown=shown)
        size = self.span, self.wing_area, self.loading
        return model_from_size(flights, *size, chord=self.chord, shown=shown)

    def weigh_flights(self, model: AirframeModel) -> tuple[list[dict[str, Prior]], list[str]]:
        """Return each flight's prior of its added mass, and what that assumes."""
        first = float(model.base.weight_and_balance.moments[0])
        share = _MASS_DOUBT if "fuel_rate" in model.names else _ELECTRIC_MASS_DOUBT
        unknown = Prior(0.0, share * first, -first / 2)
        later = [unknown if m is None else Prior(m - first, 0.0) for m in self.masses[1:]]
        assumed = ["All logs have the same inertia and centre of gravity."] * bool(later)
        if None in self.masses[1:]:
            assumed.append(f"Later logs start with the first one's mass, give or take {share:.0%}.")
        return [{}, *({"added_mass": prior} for prior in later)], assumed


def read_airframe(
    aircraft: str | Path | None,
    mass: float | Sequence[float] | None,
    span: float | None,
    wing_area: float | None,
    chord: float | None,
    loading: Loading,
    logs: int,
) -> Airframe:
    """Check the options against each other, and read any guess."""
    given = [] if mass is None else [check_size("--mass", m) for m in np.ravel(mass).tolist()]
    if mass is not None and len(given) not in (1, logs):
        raise InputError(f"--mass is given {len(given)} times. Give it once, or once for each log.")
    if given and max(given) > _WIDEST_LOADING * min(given):
        raise InputError(
            f"--mass runs from {min(given):g} to {max(given):g} kg. Give logs of one aircraft, and "
            "each one's whole mass in kg."
        )
    masses = [*given, *[None] * (logs - len(given))]
    loading = loading._replace(mass=masses[0])
    if aircraft is None:
        if not given or span is None or wing_area is None:
            raise InputError(_EITHER)
        describe_plain_airframe(span, wing_area, chord, loading)
        return Airframe(None, span, wing_area, chord, loading, masses)

    if span is not None or wing_area is not None:
        raise InputError(_EITHER)
    if chord is not None:
        raise InputError(
            "--chord would change the meaning of the coefficients of --aircraft. Leave it out, or "
            "change chord_m in that file."
        )
    guess = read_aircraft_file(aircraft)
    own = float(build_aircraft(guess).weight_and_balance.moments[0])
    if given and not 1 / _WIDEST_LOADING < given[0] / own < _WIDEST_LOADING:
        raise InputError(f"--mass is {given[0]:g} kg, but '{guess.name}' has {own:g} kg. {_EITHER}")
    apply_loading(guess, loading)
    geometry = guess.geometry
    return Airframe(guess, geometry.span_m, geometry.wing_area_m2, None, loading, masses)
