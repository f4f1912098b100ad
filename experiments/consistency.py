"""Whether the filters' errors in smooth air are as large as they report."""

from scipy.stats import chi2

from ._output import heading, row
from ._setup import Setup

FILTERS = ("covariance-free", "airspeed-ins", "aided-vdm", "signal-fusion", "state-fusion", "ins")
PARTS = ("position", "velocity", "attitude")


def run(setup: Setup) -> None:
    """Each cell has the members' mean squared error over its deviation, for each of `PARTS`."""
    filters, start = setup.cases(FILTERS), setup.outage_start
    results = setup.fly(setup.scenario("smooth-air"), 100, methods=filters).data
    spans = {
        "With GNSS": slice(setup.seconds(60), start - 1),
        **{f"{minutes} min": [start + setup.seconds(60 * minutes)] for minutes in (5, 15, 45)},
    }
    squares = [(results[f"{part}_error"] / results[f"{part}_sigma"]) ** 2 for part in PARTS]
    heading("", *spans)
    for name in filters:
        means = (
            [x.sel(navigator=name, time=span).mean(skipna=False) for x in squares]
            for span in spans.values()
        )
        row(f"`{name}`", *(" / ".join(f"{mean:.2f}" for mean in each) for each in means))
    freedom = 3 * results.sizes["member"]
    least, most = (bound / freedom for bound in chi2.interval(0.99, freedom))
    print(f"\nThe 99 % bounds at one instant are {least:.2f} and {most:.2f}.")
