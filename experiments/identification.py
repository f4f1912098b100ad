"""Figure 31: the Δ-coefficients as the filter estimates them, with its 3σ bounds."""

import sysid

from ._output import heading, panels, row
from ._setup import Setup

SHOWN = ("drag_zero", "lift_alpha", "side_beta", "roll_p", "pitch_alpha", "yaw_beta")


def run(setup: Setup) -> None:
    results = sysid.uncertainty(duration=setup.seconds(3600), **setup.batch(500)).data
    within = (abs(results["samples"]) <= 3 * results["reported_sigma"]).mean("member")
    heading(f"Final errors of {results.sizes['member']} flights", "Within 3σ")
    row("All coefficients", f"{within.mean():.1%}")
    row(f"The worst, `{within.idxmin().item()}`", f"{within.min():.1%}")

    figure, axes = panels(2, 3)
    minutes = results["history_time"] / 60
    for each, name in zip(axes, SHOWN, strict=True):
        own = results.sel(coefficient=name)
        bound = 3 * own["sigma_history"].median("member")
        each.plot(minutes, own["estimate_history"].T, color="C0", linewidth=0.3, alpha=0.4)
        each.plot(minutes, bound, "k", minutes, -bound, "k")
        # The first guesses would hide all that follows.
        reach = 4 * float(bound[len(bound) // 3])
        label = "Estimate" if name.endswith("_zero") else "Estimate (1/rad)"
        each.set(title=f"Δ {name} and 3σ", xlabel="Time (min)", ylabel=label)
        each.set_ylim(-reach, reach)
    setup.save(figure, "figure-31")
