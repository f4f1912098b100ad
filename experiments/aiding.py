"""Table 3, Figures 9 and 10: which aids keep the aerodynamic model from diverging sideways."""

from ._drift import errors_nm, horizontal_nm, radius
from ._output import heading, panels, row
from ._setup import Setup

AIDS = ("", "speed", "velocity", "specific-force", "rates", "tilt", "heading", "tilt heading")


def run(setup: Setup) -> None:
    figure, axes = panels(1, 2)
    drawn = {"speed": (9, axes[0]), "tilt heading": (10, axes[1])}
    heading(
        *("Aided by height and", "Members", "CEP in the first 600 s (NM/h)", "CEP after 1 h (NM)"),
        *("Largest CEP (NM)", "Failed"),
    )
    for aids in AIDS:
        # No GNSS and no wind estimate from the start, and aids of a tactical grade.
        scenario = setup.scenario(
            outages=[{"start_s": 0}],
            sensors={"imu": "high", "reference_ins": True},
            navigation={"vdm_aiding": aids.split()},
        )
        results = setup.fly(scenario, 100, methods=["aided-vdm"]).data
        errors, label = errors_nm(results), " and ".join(aids.split()) or "nothing"
        cep = radius(errors, 0.5)
        figures = 6 * cep.sel(time=setup.seconds(600)), cep[-1], cep.max()
        failed = int((results["failure"] > 0).sum())
        row(
            label.capitalize().replace("-", " "),
            results.sizes["member"],
            *(f"{x:.1f}" for x in figures),
            failed,
        )
        wind = radius(horizontal_nm(results["ideal_wind_drift"]), 0.5)
        if aids in drawn:
            (number, each), minutes = drawn[aids], results["time"] / 60
            each.plot(minutes, errors.T, color="grey", linewidth=0.3)
            each.plot(minutes, cep, linewidth=2, label="CEP")
            each.plot(minutes, wind, "k--", label="CEP of ideal wind drift")
            each.set(title=f"{number}: {label}", xlabel="Time (min)", ylabel="Error (NM)")
    figures = 6 * wind.sel(time=setup.seconds(600)), wind[-1], wind.max()
    row("Ideal wind drift", results.sizes["member"], *(f"{x:.1f}" for x in figures), "")
    setup.save(figure, "figures-09-10")
