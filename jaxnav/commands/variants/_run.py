"""Checking all variants, flying each as a campaign of its own, and comparing them."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxnav._capacity import check_memory
from jaxnav._errors import warn
from jaxnav.campaign._results import record_times, result_bytes
from jaxnav.campaign.executors._dispatch import choose_executor
from jaxnav.campaign.variants._comparison import FlownVariant, compare_variants, join_variants
from jaxnav.commands._campaign_outputs import claim_campaign_folder, summarise_and_report
from jaxnav.commands._flying import Batch, CampaignRun, PlannedCampaign, check_room, fly_campaigns
from jaxnav.commands._folder import (
    REPORT,
    RESULTS,
    TRACK,
    claim_folder,
    remove_summary,
    warn_of_leftovers,
    write_summary,
)
from jaxnav.commands._methods import MethodWarnings
from jaxnav.commands._run import Progress, noting_warnings
from jaxnav.commands._scenario import choose_scenario, warn_of_pitfalls
from jaxnav.commands.variants._folders import find_other_campaigns, remove_campaigns, variant_folder
from jaxnav.commands.variants._scenarios import (
    Variant,
    Vary,
    apply_variant,
    choose_variant_methods,
    give_way,
    level_defaults,
    list_variants,
    naming,
)
from jaxnav.files._content import write_text
from jaxnav.files._outputs import claim_outputs
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method
from jaxnav.report.variants._text import variants_headline
from jaxnav.simulation.scenarios._scenario import Scenario


class _Warnings:
    """Keeps each variant's warnings for its own summary, and gives each once for the whole run."""

    def __init__(self, variants: Sequence[Variant]) -> None:
        self.of: dict[str, list[str]] = {each.name: [] for each in variants}
        self._held = MethodWarnings(len(variants))

    @contextlib.contextmanager
    def about(self, variant: Variant) -> Iterator[None]:
        with naming(variant), self._held.about(variant.name), noting_warnings() as notes:
            yield
        self.of[variant.name] += notes

    def issue(self) -> None:
        self._held.issue(of_the_log=True)


def run_variants(
    source: str | Path | Scenario,
    vary: Vary,
    options: Mapping[str, Any],
    settings: Mapping[str, Any],
    methods: Sequence[Method | Navigator] | None,
    batch: Batch,
    folder: Path | None,
    overwrite: bool,
    progress: Progress,
) -> CampaignRun:
    """`options` are the other arguments of `montecarlo` that change the scenario, by name."""
    variants = list_variants(vary)
    held = _Warnings(variants)
    with noting_warnings() as shared:
        options, settings = give_way(options, settings, variants[0])
        steer_by = options.pop("steer_by")
        base = choose_scenario(source, settings=None, **options)
    scenarios, navigators = [], []
    for variant in variants:
        with held.about(variant):
            scenario = apply_variant(base, settings, variant)
            scenario, flown_by = choose_variant_methods(scenario, methods, steer_by, variants)
            warn_of_pitfalls(scenario)
        scenarios.append(scenario)
        navigators.append(flown_by)
    with noting_warnings() as of_defaults:
        scenarios = level_defaults(scenarios)
    _check_memory(scenarios, navigators, batch.members)
    folders = [folder and folder / variant_folder(each) for each in variants]
    own = list(filter(None, folders))
    inputs = [path for each in scenarios for path in each.input_paths]

    with claim_folder(folder, RESULTS, inputs):
        others = [] if folder is None else find_other_campaigns(folder, own, overwrite)
        with (
            claim_outputs([each / RESULTS for each in own], inputs),
            choose_executor(batch.members, batch.workers, batch.scheduler) as executor,
        ):
            campaigns = []
            for index, variant in enumerate(variants):
                with held.about(variant):
                    campaigns.append(
                        PlannedCampaign(scenarios[index], navigators[index], batch, folders[index])
                    )
            with noting_warnings() as before:
                held.issue()
                twins = _warn_of_equal_scenarios(variants, scenarios)
            for variant, campaign in zip(variants, campaigns, strict=True):
                with naming(variant):
                    campaign.resume(overwrite)
            check_room(folder, campaigns, batch.members)
            if folder is not None:
                remove_campaigns(others, inputs)
                remove_summary(folder)
            results = fly_campaigns(campaigns, executor, progress)

        runs, flown = {}, []
        for index, variant in enumerate(variants):
            scenario, place, notes = scenarios[index], folders[index], held.of[variant.name]
            with held.about(variant), claim_campaign_folder(place, scenario):
                summary = summarise_and_report(results[index], scenario, shared + notes, place)
            runs[variant.name] = CampaignRun(summary, results[index], campaigns[index].resumed)
            name = None if place is None else variant_folder(variant)
            flown.append(FlownVariant(variant.name, variant.values, name, scenario, results[index]))
        with noting_warnings() as after:
            held.issue()
            _warn_of_equal_flights([each for each in flown if each.name not in twins])
        summary = _compare_and_report(flown, shared + of_defaults + before + after, folder)
    resumed = sum(each.resumed for each in campaigns)
    return CampaignRun(summary, join_variants(flown), resumed, runs)


def _check_memory(
    scenarios: Sequence[Scenario], navigators: Sequence[Sequence[Any]], members: int
) -> None:
    """The joined records have the times and the methods of all variants, in each."""
    times = len(np.unique(np.concatenate(list(map(record_times, scenarios)))))
    methods = len({each.name for flown_by in navigators for each in flown_by})
    joined = sum(
        result_bytes(each, methods, members) * times / len(record_times(each)) for each in scenarios
    )
    # Beside them are each variant's own records, and a padded copy while they are joined.
    check_memory(
        3 * joined,
        f"{len(scenarios)} variants of {members:,} members",
        "Give --vary fewer values, fly fewer --members, or raise the scenario's record_interval_s.",
    )


def _warn_of_equal_scenarios(
    variants: Sequence[Variant], scenarios: Sequence[Scenario]
) -> set[str]:
    """Return the names of those that repeat an earlier one."""
    firsts: dict[tuple[str, str], str] = {}
    for variant, scenario in zip(variants, scenarios, strict=True):
        if (first := firsts.setdefault(scenario.as_toml(), variant.name)) != variant.name:
            warn(f"The variants {first} and {variant.name} are identical. Leave one value out.")
    return {each.name for each in variants} - set(firsts.values())


def _warn_of_equal_flights(variants: Sequence[FlownVariant]) -> None:
    repeats: dict[str, str] = {}
    for first, second in itertools.combinations(variants, 2):
        if second.name not in repeats and first.results.equals(second.results):
            repeats[second.name] = first.name
    for first_name in dict.fromkeys(repeats.values()):
        names = ", ".join(name for name, twin in repeats.items() if twin == first_name)
        warn(
            f"The flights of {names} are identical to those of {first_name}. What is varied has "
            "no effect on these methods in this scenario."
        )


def _compare_and_report(
    variants: Sequence[FlownVariant], notes: list[str], folder: Path | None
) -> dict[str, Any]:
    summary = compare_variants(variants)
    summary = {"headline": variants_headline(summary)} | summary | {"warnings": notes}
    if folder is not None:
        # Only now, because the flights need not wait for matplotlib.
        from jaxnav.report.variants._page import variants_report

        write_summary(summary, folder)
        write_text(folder / REPORT, variants_report(variants, summary))
        warn_of_leftovers(folder, [TRACK], variants[0].scenario.input_paths)
    return summary
