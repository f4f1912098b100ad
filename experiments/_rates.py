"""A campaign summary's drift rates in NM/h, as cells of a table. An unbounded one is null."""

from typing import Any


def format_rate(figures: dict[str, Any], name: str) -> str:
    """The "cep" or the "r95", with its 95 % interval."""
    rates = figures[f"{name}_nm_per_h"], *figures[f"{name}_interval_nm_per_h"]
    return "{} ({} to {})".format(*("∞" if rate is None else f"{rate:.2f}" for rate in rates))


def format_cep_and_r95(figures: dict[str, Any]) -> str:
    rates = (figures[f"{name}_nm_per_h"] for name in ("cep", "r95"))
    return " / ".join("∞" if rate is None else f"{rate:.1f}" for rate in rates)
