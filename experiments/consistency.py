"""Whether the filters' errors in smooth air are as large as they report."""

import xarray as xr
from scipy.stats import chi2

import jaxnav

from .options import campaign_options

FILTERS = ("covariance-free", "airspeed-ins", "aided-vdm", "signal-fusion", "state-fusion", "ins")
PARTS = ("position", "velocity", "attitude")
OUTAGE_START = 900


def table(results: xr.Dataset) -> str:
    """Each cell has the members' mean squared error over its deviation, for each of `PARTS`."""
    spans = {
        "With GNSS": slice(60, OUTAGE_START - 1),
        **{f"{minutes} min": [OUTAGE_START + 60 * minutes] for minutes in (5, 15, 45)},
    }
    squares = [(results[f"{part}_error"] / results[f"{part}_sigma"]) ** 2 for part in PARTS]
    lines = ["| | " + " | ".join(spans) + " |", "|---" + "|---:" * len(spans) + "|"]
    for name in FILTERS:
        cells = (
            " / ".join(
                f"{x.sel(navigator=name, time=span).mean(skipna=False):.2f}" for x in squares
            )
            for span in spans.values()
        )
        lines.append(f"| `{name}` | {' | '.join(cells)} |")
    freedom = 3 * results.sizes["member"]
    least, most = (bound / freedom for bound in chi2.interval(0.99, freedom))
    return "\n".join([*lines, f"\nThe 99 % bounds at one instant are {least:.2f} and {most:.2f}."])


def main() -> None:
    options = campaign_options(__doc__, members=100)
    print(table(jaxnav.montecarlo("smooth-air", methods=FILTERS, **options).data))


if __name__ == "__main__":
    main()
