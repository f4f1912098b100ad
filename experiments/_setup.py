"""What every experiment is given: its size, and where its figures go."""

import contextlib
import dataclasses
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.figure import Figure

import jaxnav
from jaxnav.files import write_text
from jaxnav.simulation import Scenario, load_scenario

T = TypeVar("T")

CITATION_LOG = Path("../shared/flights/tables/citation_2018.csv.gz")
NO_ADD_ON = {"add_on_covariance": False}
"""It takes half the time, and does not touch the solution."""
_QUICK_MEMBERS, _QUICK_PACE = 4, 30


@dataclasses.dataclass(frozen=True)
class Setup:
    quick: bool
    members: int | None
    seed: int
    workers: int | None
    citation: Path
    out: Path
    resume: bool = False

    def seconds(self, full: int) -> int:
        return full // _QUICK_PACE if self.quick else full

    @property
    def outage_start(self) -> int:
        """That of the scenario `thesis`."""
        return self.seconds(900)

    def cases(self, every: Iterable[T]) -> list[T]:
        """For cases that each compile anew. Quick mode takes only the first."""
        return list(every)[: 1 if self.quick else None]

    def resumable(self, name: str, cases: Iterable[T]) -> Iterator[T]:
        """For long cases that only print. With `--resume`, finished ones print from a file."""
        for number, case in enumerate(self.cases(cases), 1):
            path = self.out / f"{name}-{number}.md"
            if not (self.resume and path.exists()):
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    yield case
                self.out.mkdir(parents=True, exist_ok=True)
                write_text(path, printed.getvalue())
            print(path.read_text(encoding="utf-8"), end="", flush=True)

    def batch(self, members: int, share: float = 1.0) -> dict[str, Any]:
        """Keywords for a command. `share` applies to `--members` too."""
        count = _QUICK_MEMBERS if self.quick else max(round(share * (self.members or members)), 1)
        return {"members": count, "seed": self.seed, "workers": self.workers}

    def scenario(self, name: str = "thesis", **changes: Any) -> Scenario:
        short = {"duration_s": self.seconds(3600), "record_interval_s": 1}
        short_outage = {"outages": [{"start_s": self.outage_start}]}
        return load_scenario(name, (short | short_outage if self.quick else {}) | changes)

    def fly(self, scenario: Scenario, members: int, **keywords: Any) -> jaxnav.Run:
        return jaxnav.montecarlo(scenario, **self.batch(members), **keywords)

    def save(self, figure: Figure, name: str) -> None:
        for axes in figure.axes:
            axes.grid(alpha=0.3)
            if len(axes.get_legend_handles_labels()[1]) > 1 and axes.get_legend() is None:
                axes.legend(fontsize="small")
        self.out.mkdir(parents=True, exist_ok=True)
        figure.savefig(path := self.out / f"{name}.png", dpi=130)
        print(f"\nFigure: {path}", flush=True)
