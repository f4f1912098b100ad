"""The page that compares the variants of a campaign."""

from collections.abc import Sequence
from typing import Any

from jaxnav.campaign.variants._comparison import FlownVariant
from jaxnav.report._page import render_page
from jaxnav.report.variants._plots import interval_plots
from jaxnav.report.variants._text import variant_tables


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
        parts=[*tables[:2], *plots[:1], *tables[2:], *plots[1:]],
        files={"The first variant's full scenario": variants[0].scenario.as_toml()[0]},
        links={f"The report of {each.name}": f"{each.folder}/report.html" for each in variants},
    )
