"""What float32 changes in a campaign of `thesis`."""

from ._drift import NAUTICAL_MILE, errors_nm
from ._output import heading, row
from ._setup import NO_ADD_ON, Setup


def run(setup: Setup) -> None:
    heading(
        "Precision", "Members", "CEP (m)", "R95 (m)", "Largest change of an error (m)", "Failed"
    )
    final_errors = []
    for precision in setup.cases(("float64", "float32")):
        flown = setup.fly(setup.scenario(), 128, settings=NO_ADD_ON, precision=precision)
        figures = flown.summary["methods"]["covariance-free"]
        final_errors.append(NAUTICAL_MILE * errors_nm(flown.data)[:, -1].values.astype(float))
        row(
            f"`{precision}`",
            flown.summary["members"],
            *(f"{figures[name]:.2f}" for name in ("cep_m", "r95_m")),
            f"{abs(final_errors[-1] - final_errors[0]).max():.3f}",
            figures["failed_members"],
        )
