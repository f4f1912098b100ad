"""From the values of `--vary` to a scenario and its methods for each combination."""

import collections
import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxnav import _capacity
from jaxnav._errors import InputError, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign.variants._names import name_values
from jaxnav.commands._scenario import choose_methods, default_method
from jaxnav.commands._settings import as_scenario_keys
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import METHOD_NAMES, Method
from jaxnav.simulation.scenarios._content import in_stages
from jaxnav.simulation.scenarios._scenario import Scenario

Vary = Mapping[str, Iterable[Any]]

# The key of the scenario that each option sets.
_KEYS = {
    "aircraft": "aircraft",
    "duration": "duration_s",
    "imu": "sensors.imu",
    "deny": "outages",
    "jam": "jammed_areas",
    "steer_by": "steer_by",
}


class Variant(NamedTuple):
    name: str
    changes: dict[str, Any]
    """By the scenario's own dotted keys."""
    values: dict[str, Any]
    """By the keys as the user wrote them, and as JSON can hold them."""
    repeat: int
    """How many earlier variants have values that read the same."""


def list_variants(vary: Vary) -> list[Variant]:
    """Return every combination of the values. Those of the last key change fastest."""
    if not isinstance(vary, Mapping):
        raise InputError("--vary: give each key with its values, like {'duration_s': [60, 90]}.")
    lists = {str(key): _as_list(key, values) for key, values in vary.items()}
    if (count := math.prod(map(len, lists.values()))) > _capacity.VARIANTS:
        raise InputError(
            f"--vary gives {count:,} combinations, more than the limit of {_capacity.VARIANTS}. "
            "Vary fewer keys, or give fewer values."
        )
    variants, seen = [], collections.Counter[str]()
    for combination in itertools.product(*lists.values()):
        given = dict(zip(lists, combination, strict=True))
        if len(changes := as_scenario_keys(given, "--vary")) < len(given):
            raise InputError("--vary: a key is given with and without 'navigation.'. Keep one.")
        values = {key: _describe(value) for key, value in given.items()}
        name = name_values(values)
        repeat, seen[name] = seen[name], seen[name] + 1
        variants.append(Variant(name + f" ({repeat + 1})" * bool(repeat), changes, values, repeat))
    return variants


def _as_list(key: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping | set) or not np.iterable(values):
        raise InputError(f"--vary {key}: give a list of values, not {values!r:.40}.")
    if not (listed := list(itertools.islice(values, _capacity.VARIANTS**2))):
        raise InputError(f"--vary {key}: there is no value. Give two or more.")
    return [each.tolist() if hasattr(each, "tolist") else each for each in listed]


def _describe(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_describe, value))
    if isinstance(value, Mapping):
        return {str(key): _describe(each) for key, each in value.items()}
    if isinstance(value, Aircraft):
        return value.name
    if isinstance(value, Path):
        return value.as_posix()
    is_plain = isinstance(value, int | None) or (isinstance(value, float) and math.isfinite(value))
    return value if is_plain else str(value)


def give_way(
    options: Mapping[str, Any], settings: Mapping[str, Any], variant: Variant
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options and the settings without those for a varied key, and warn of them."""
    options, settings = dict(options), as_scenario_keys(settings, "--set")
    for option, key in _KEYS.items():
        if key in variant.changes and options[option] is not None:
            options[option] = None
            warn(f"--vary {key} takes the place of --{option.replace('_', '-')}. Leave that out.")
    for key in variant.changes:
        if key in settings:
            del settings[key]
            warn(f"--vary {key} takes the place of --set {key}. Leave that out.")
    return options, settings


def apply_variant(scenario: Scenario, settings: Mapping[str, Any], variant: Variant) -> Scenario:
    """Apply `--set` and the variant together, since a key may be valid only beside another."""
    for part in in_stages({**settings, **variant.changes}):
        options = {"--set": settings, "--vary": variant.changes}
        source = " and ".join(name for name, given in options.items() if part.keys() & given)
        scenario = scenario.with_changes(part, source)
    return scenario


def level_defaults(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """A mission's defaults follow its aircraft and route, which must not decide a comparison."""
    missions = [(x, x.file.mission) for x in scenarios if x.file.mission is not None]
    starts = {x.outages[0].start for x, _ in missions if x.outages and "outages" in x._unset}
    if len(starts) > 1:
        warn(
            "GNSS is lost after a quarter of each variant's planned time, which is after "
            f"{min(starts):g} to {max(starts):g} s. Give --deny or --jam for the same loss in all."
        )
    radii = {x._plan().home_radius(table) for x, table in missions if table.home_radius_m is None}
    if len(radii) <= 1:
        return list(scenarios)
    widest = {"mission.home_radius_m": float(max(radii))}
    unset = [x for x, table in missions if table.home_radius_m is None]
    return [x.with_changes(widest) if any(x is y for y in unset) else x for x in scenarios]


def choose_variant_methods(
    scenario: Scenario,
    methods: Sequence[Method | Navigator] | None,
    steer_by: Method | Navigator | None,
    variants: Sequence[Variant],
) -> tuple[Scenario, list[type[Navigator] | Navigator]]:
    """By default, a variant that the truth steers flies the method that steers another one."""
    steering = (each.changes.get("steer_by") for each in variants)
    default = next((name for name in steering if name in METHOD_NAMES), default_method(scenario))
    return choose_methods(scenario, methods, steer_by, [default])


@contextlib.contextmanager
def naming(variant: Variant) -> Iterator[None]:
    """Say which variant an `InputError` is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the variant {variant.name}: {error}") from None
