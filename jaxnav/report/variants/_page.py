"""The page that compares the variants of a campaign."""

from collections.abc import Sequence
from typing import Any

from jaxnav.campaign.variants._comparison import FlownVariant
from jaxnav.report._page import Plot, render_page
from jaxnav.report.mission._map import small_maps_plot
from jaxnav.report.variants._plots import interval_plots, short_label
from jaxnav.report.variants._text import variant_tables

_MOST_MAPS = 12
_KEY = (
    "Half of the members are within the CEP, and 95 % within the R95. A star marks a difference "
    "that is beyond chance. That of an R95 needs about 80 members to have bounds."
)


def variants_report(variants: Sequence[FlownVariant], summary: dict[str, Any]) -> str:
    tables = [each for each in variant_tables(summary) if each.rows]
    plots = interval_plots(summary)
    aircraft = ", ".join(dict.fromkeys(each["aircraft"] for each in summary["variants"]))
    return render_page(
        title=f"Variants of {summary['scenario']}",
        facts=f"The same {summary['members']} members in each variant, seed {summary['seed']}, "
        f"aircraft {aircraft}. Varied: {', '.join(summary['varied'])}.",
        headline=summary["headline"],
        warnings=summary["warnings"],
        parts=[*_maps(variants, summary), *tables[:2], _KEY, *plots[:1], *tables[2:], *plots[1:]],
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
