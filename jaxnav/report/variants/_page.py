"""The page that compares the variants of a campaign."""

from collections.abc import Sequence
from typing import Any

from jaxnav.campaign.variants._comparison import FlownVariant
from jaxnav.report._page import Plot, Section, render_page
from jaxnav.report.mission._map import small_maps_plot
from jaxnav.report.variants._plots import interval_plots, short_label
from jaxnav.report.variants._text import variant_figures, variant_tables

_MOST_MAPS = 12
_KEY = (
    "A paired difference compares each member with itself in the first variant. A star marks one "
    "that is beyond chance. The difference of a 95 % figure needs about 80 members to have bounds."
)


def variants_report(variants: Sequence[FlownVariant], summary: dict[str, Any]) -> str:
    tables = [each for each in variant_tables(summary) if each.rows]
    plots = interval_plots(summary)
    aircraft = ", ".join(dict.fromkeys(f"'{each['aircraft']}'" for each in summary["variants"]))
    about = "what happens on the way, and the errors of navigation."
    return render_page(
        title=f"Variants of {summary['scenario']}",
        facts=f"The same {summary['members']:,} simulated flights (members) of {aircraft} in each "
        f"variant, with seed {summary['seed']}. The variants differ in "
        f"{', '.join(summary['varied'])}. Ranges are 95 % confidence intervals.",
        headline=summary["headline"],
        key_figures=variant_figures(summary),
        warnings=summary["warnings"],
        parts=[*_maps(variants, summary), *plots[::-1], *tables[:2], _KEY],
        sections=[Section("Further tables", about, tables[2:])] if tables[2:] else [],
        files={"The first variant's full scenario": variants[0].scenario.as_toml()[0]},
        links={f"The report of {each.name}": f"{each.folder}/report.html" for each in variants},
    )


def _maps(variants: Sequence[FlownVariant], summary: dict[str, Any]) -> list[Plot]:
    missions = [
        (short_label(entry), each.results, each.scenario)
        for each, entry in zip(variants, summary["variants"], strict=True)
        if entry["mission"]
    ]
    caption = "Each variant's own report has a large map with its 95 % corridor."
    if len(missions) > _MOST_MAPS:
        caption = f"Only the first {_MOST_MAPS} variants are drawn. {caption}"
    title = "Where the aircraft really flies"
    return [small_maps_plot(missions[:_MOST_MAPS], title, caption)] if missions else []
