"""Figure 19: the drift that the wind alone causes."""

from ._drift import horizontal_nm, radius, two_drms
from ._output import heading, panels, row
from ._setup import Setup


def run(setup: Setup) -> None:
    results = setup.fly(setup.scenario(), 500, methods=["last-fix"]).data
    drifts = {
        "No estimate": horizontal_nm(results["wind"].cumulative_integrate("time")),
        "An exact estimate at 15 min, which decays": horizontal_nm(results["ideal_wind_drift"]),
    }
    figure, axes = panels(1, 2, sharey=True)
    heading(
        f"Drift of {results.sizes['member']:,} members in 1 h (NM)",
        "Best 10 %",
        "CEP",
        "R95",
        "2drms",
    )
    for each, (name, drift) in zip(axes, drifts.items(), strict=True):
        curves = {f"{share:.0%}": radius(drift, share) for share in (0.1, 0.5, 0.95)}
        curves["2drms"] = two_drms(drift)
        row(name, *(f"{curve[-1]:.2f}" for curve in curves.values()))
        for label, curve in curves.items():
            each.plot(results["time"] / 60, curve, label=label)
        each.set(title=name, xlabel="Time (min)", ylabel="Wind drift (NM)")
    setup.save(figure, "figure-19")
