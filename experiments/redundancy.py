"""What a second and a third elevator sensor are worth when the first one sticks or jumps."""

from typing import Any

from ._drift import NAUTICAL_MILE, cep, errors_nm
from ._output import heading, row
from ._setup import NO_ADD_ON, Setup

FAULTS: dict[str, dict[str, Any]] = {
    "No fault": {"kind": "sensor-offset", "by_deg": 0.0},
    "Stuck": {"kind": "sensor-stuck"},
    "0.5° off": {"kind": "sensor-offset", "by_deg": 0.5},
    "2° off": {"kind": "sensor-offset", "by_deg": 2.0},
}


def run(setup: Setup) -> None:
    start, length = setup.seconds(300), setup.seconds(300)
    counts = setup.cases([3, 2, 1])
    corner = f"CEP / worst error of {setup.batch(64)['members']} members (m)"
    heading(corner, *(f"{count} sensor{'s' * (count > 1)}" for count in counts))
    for name, keys in setup.cases(FAULTS.items()):
        cells = []
        for count in counts:
            scenario = setup.scenario(
                duration_s=start + length,
                outages=[{"start_s": start}],
                redundancy={"elevator": count},
                faults=[{"input": "elevator", "sensor": 1, "start_s": start, **keys}],
            )
            results = setup.fly(scenario, 64, settings=NO_ADD_ON).data
            errors = NAUTICAL_MILE * errors_nm(results).isel(time=-1)
            failed = int((results["failure"] > 0).sum())
            worst = f"{failed} failed" if failed else f"{errors.max():.0f}"
            cells.append(f"{cep(errors):.0f} / {worst}")
        row(name, *cells)
