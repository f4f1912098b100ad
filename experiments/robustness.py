"""Figures 48 and 53: every member's error in severe turbulence, and with a pilot in moderate."""

from ._drift import errors_nm, horizontal_nm, radius
from ._output import heading, panels, row
from ._setup import NO_ADD_ON, Setup

FIGURES = {"severe-turbulence": 48, "manual": 53}


def run(setup: Setup) -> None:
    figure, axes = panels(1, 2, sharey=True)
    heading(
        *("Scenario", "Members", "CEP at the end (NM)", "Worst (NM)"),
        *("CEP of ideal wind drift (NM)", "Its worst (NM)", "Failed"),
    )
    for each, name in setup.cases(zip(axes, FIGURES, strict=True)):
        results = setup.fly(setup.scenario(name), 100, settings=NO_ADD_ON).data
        errors, ideal = errors_nm(results), horizontal_nm(results["ideal_wind_drift"])
        ends = (radius(x, share)[-1] for x in (errors, ideal) for share in (0.5, 1.0))
        failed = int((results["failure"] > 0).sum())
        row(f"`{name}`", results.sizes["member"], *(f"{x:.1f}" for x in ends), failed)
        each.plot(results["time"] / 60, errors.T, color="C0", linewidth=0.4)
        each.set(title=f"{FIGURES[name]}: {name}", xlabel="Time (min)", ylabel="Error (NM)")
    setup.save(figure, "figures-48-53")
