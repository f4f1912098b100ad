"""Whether the filters' errors in smooth air are as large as they report."""

from scipy.stats import chi2

from ._output import heading, row
from ._setup import Setup

INERTIAL = ("airspeed-ins", "wind-tracking", "ins")
FILTERS = {
    "low": ("covariance-free", "aided-vdm", "signal-fusion", "state-fusion", *INERTIAL),
    "high": INERTIAL,
}
"""For each grade of IMU."""
PARTS = ("position", "velocity", "attitude")


def run(setup: Setup) -> None:
    """Each cell has the members' mean squared error over its deviation, for each of `PARTS`."""
    start = setup.outage_start
    spans = {
        "With GNSS": slice(setup.seconds(60), start - 1),
        **{
            f"{minutes} min without": [start + setup.seconds(60 * minutes)]
            for minutes in (5, 15, 45)
        },
    }
    heading("Position / velocity / attitude", "IMU", *spans)
    for grade in setup.cases(FILTERS):
        filters = setup.cases(FILTERS[grade])
        scenario = setup.scenario("smooth-air", sensors={"imu": grade})
        results = setup.fly(scenario, 100, methods=filters).data
        squares = [(results[f"{part}_error"] / results[f"{part}_sigma"]) ** 2 for part in PARTS]
        for name in filters:
            means = (
                [x.sel(navigator=name, time=span).mean(skipna=False) for x in squares]
                for span in spans.values()
            )
            row(f"`{name}`", grade, *(" / ".join(f"{x:.2f}" for x in each) for each in means))
    freedom = 3 * results.sizes["member"]
    least, most = (bound / freedom for bound in chi2.interval(0.99, freedom))
    print()
    heading("Chi-square bounds", "Members", "Least", "Most")
    row("99 % at one instant", results.sizes["member"], f"{least:.2f}", f"{most:.2f}")
