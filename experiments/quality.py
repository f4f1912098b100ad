"""Figures 54 to 56: what a better IMU or a worse model changes, with and without known wind."""

from ._drift import errors_nm, format_ratio, two_drms
from ._output import heading, panels, row
from ._setup import NO_ADD_ON, Setup

# Each after the first changes one thing in it.
VARIANTS = {
    "low IMU": ("thesis", "low"),
    "medium IMU": ("thesis", "medium"),
    "high IMU": ("thesis", "high"),
    "conservative model": ("conservative-model", "low"),
}
CASES = {
    "Wind estimated": ("none", "normal"),
    "Wind known": ("ideal", "normal"),
    "Wind and masses known": ("ideal", "none"),
}
"""The wind information and the mass errors."""


def run(setup: Setup) -> None:
    figure, axes = panels(1, len(CASES))
    heading("Case", "Members", "2drms at the end (NM)", "Over that with the low IMU")
    for each, (title, (wind, mass)) in setup.cases(zip(axes, CASES.items(), strict=True)):
        settings, flown = NO_ADD_ON | {"wind_information": wind}, []
        for label, (name, imu) in setup.cases(VARIANTS.items()):
            scenario = setup.scenario(name, model_errors={"mass": mass})
            results = setup.fly(scenario, 200, imu=imu, settings=settings).data
            flown.append(errors := errors_nm(results))
            ratio = format_ratio(two_drms, errors[:, -1], flown[0][:, -1])
            row(f"{title}, {label}", errors.sizes["member"], f"{two_drms(errors)[-1]:.2f}", ratio)
            each.plot(results["time"] / 60, two_drms(errors), label=label)
        each.set(title=title, xlabel="Time (min)", ylabel="2drms (NM)")
    setup.save(figure, "figures-54-56")
