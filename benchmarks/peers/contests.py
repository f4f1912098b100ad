"""Who runs against whom, and at which batch sizes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax

from . import c_runs, checks, flight_runs, jax_runs, jsbsim_runs, numpy_runs, pyins_runs, workloads
from .contest import Contest, Entry, Ratio
from .flights import Flights
from .inputs import STEPS, FlightLog, Precision, Workload
from .trial import Trial

_PER_STEP = "ns per member and step", 1e9
_TOLERANCES = {"float64": 1e-8, "float32": 2e-3}
_LOOPED_MEMBERS = 4
_C_SIZES = (64, 128, 240)
# Long enough for python-ins' cost per call not to count.
_PYINS_STEPS = 30_000
_NAVIGATED_SECONDS = 60


class Sizes(NamedTuple):
    """The batch sizes to try."""

    numpy: Sequence[int]
    steps: Sequence[int]
    flights: Sequence[int]

    @staticmethod
    def chosen(numpy: Sequence[int] | None, ours: Sequence[int] | None) -> "Sizes":
        on_cpu = jax.default_backend() == "cpu"
        return Sizes(
            numpy or (500, 1000, 2000, 4000, 8000, 16000),
            ours or ((248, 504, 1016) if on_cpu else (4096, 16384, 65536)),
            ours or ((120, 248) if on_cpu else (1024, 4096)),
        )


class _Kernel:
    """Entries that step the same members, and are checked against NumPy's result in float64."""

    def __init__(
        self, workload: Callable[[int], Workload], baseline: numpy_runs.Kernel, members: int
    ) -> None:
        self._workload, self._baseline = workload(members), baseline
        self._oracle = baseline(self._workload)

    def entry(
        self,
        name: str,
        prepare: Callable[[Workload], Trial],
        sizes: Sequence[int],
        precision: Precision = "float64",
    ) -> Entry:
        return Entry(
            f"{name}, {precision}",
            prepare,
            lambda members: self._workload.block(0, members).in_precision(precision),
            sizes,
            checks.agrees(self._workload.state, self._oracle, _TOLERANCES[precision]),
        )

    def numpy(self, sizes: Sequence[int], precision: Precision = "float64") -> Entry:
        prepare = partial(numpy_runs.batched, self._baseline)
        return self.entry("NumPy", prepare, sizes, precision)._replace(compiles=False)

    def loop(self) -> Entry:
        prepare = partial(numpy_runs.looped, self._baseline)
        return self.entry("NumPy loop", prepare, [_LOOPED_MEMBERS])._replace(compiles=False)


def strapdown(sizes: Sizes) -> Contest:
    kernel = _Kernel(workloads.strapdown, numpy_runs.strapdown, _most_members(sizes))
    ours = kernel.entry("jaxnav", partial(jax_runs.batched, jax_runs.strapdown), sizes.steps)
    series = workloads.strapdown(1, steps=_PYINS_STEPS)
    opening = Workload(series.state, tuple(signal[: STEPS + 1] for signal in series.inputs))
    # Its gravity and its integration rule are not the baseline's.
    check = checks.agrees(series.state, numpy_runs.strapdown(opening), 1e-2)
    peers = [
        kernel.numpy(sizes.numpy),
        kernel.loop(),
        Entry("python-ins", pyins_runs.strapdown, lambda _: series, [1], check),
        Entry("python-ins' Numba loop", pyins_runs.strapdown_loop, lambda _: series, [1], check),
    ]
    return Contest("Strapdown step", *_PER_STEP, [ours, *peers], [Ratio(x, ours) for x in peers])


def modified(sizes: Sizes) -> Contest:
    kernel = _Kernel(workloads.modified, numpy_runs.modified, _most_members(sizes))
    ours = kernel.entry("jaxnav", partial(jax_runs.batched, jax_runs.modified), sizes.steps)
    peers = [kernel.numpy(sizes.numpy), kernel.loop()]
    return Contest("Modified INS step", *_PER_STEP, [ours, *peers], [Ratio(x, ours) for x in peers])


def vdm(sizes: Sizes) -> Contest:
    kernel = _Kernel(workloads.vehicle, numpy_runs.vehicle, _most_members(sizes))
    precisions: tuple[Precision, ...] = "float64", "float32"
    fly = partial(jax_runs.batched, jax_runs.vehicle)
    ours64, ours32 = (kernel.entry("jaxnav", fly, sizes.steps, each) for each in precisions)
    numpy64, numpy32 = (kernel.numpy(sizes.numpy, each) for each in precisions)
    c64, c32 = (kernel.entry("C", c_runs.vehicle, _C_SIZES, each) for each in precisions)
    loop = kernel.loop()
    ratios = [
        Ratio(numpy64, ours64),
        Ratio(numpy64, ours32),
        Ratio(numpy32, ours32),
        Ratio(loop, ours64),
        Ratio(ours64, c64),
        Ratio(ours32, c32),
    ]
    entries = [ours64, numpy64, c64, ours32, numpy32, c32, loop]
    return Contest("VDM step", *_PER_STEP, entries, ratios)


def ins_gnss(sizes: Sizes) -> Contest:
    flights = Flights(max(sizes.flights), _NAVIGATED_SECONDS)
    check = checks.navigates(flights.truth)
    ours = Entry("jaxnav", flight_runs.ins_gnss, flights.first, sizes.flights, check)
    alone = ours._replace(name="jaxnav, one flight", sizes=[1])

    def python_ins(name: str, run: Callable[[float, FlightLog], Trial], step: float) -> Entry:
        name = f"{name}, covariance at {1 / step:g} Hz"
        return Entry(name, partial(run, step), lambda _: flights.log(), [1], check)

    # The first steps its covariance as often as jaxnav, and the second as seldom as it advises.
    alike, coarse = (
        python_ins("python-ins' inner loop", pyins_runs.ins_gnss_loop, step) for step in (0.1, 1.0)
    )
    # This one mostly times pandas, so it is in no ratio.
    public = python_ins("python-ins with pandas", pyins_runs.ins_gnss, 1.0)
    ratios = [
        Ratio(alike, ours),
        Ratio(coarse, ours),
        Ratio(alike, alone),
        Ratio(coarse, alone),
    ]
    return Contest(
        f"INS/GNSS, scaled from {_NAVIGATED_SECONDS} s",
        "s per flight hour",
        1.0,
        [ours, alike, alone, coarse, public],
        ratios,
    )


def truth(sizes: Sizes) -> Contest:
    ours = Entry("jaxnav's simulator", flight_runs.truth, int, sizes.flights, checks.holds_height())
    kernel = _Kernel(workloads.vehicle, numpy_runs.vehicle, max(sizes.flights))
    fly = partial(jax_runs.batched, jax_runs.vehicle)
    bare = kernel.entry("jaxnav's VDM alone", fly, sizes.flights)
    jsbsim = Entry("JSBSim", jsbsim_runs.truth, int, [1], checks.holds_height(), compiles=False)
    ratios = [Ratio(jsbsim, ours), Ratio(jsbsim, bare)]
    return Contest("Truth step", *_PER_STEP, [ours, jsbsim, bare], ratios)


def _most_members(sizes: Sizes) -> int:
    return max(*sizes.numpy, *sizes.steps, *_C_SIZES, _LOOPED_MEMBERS)
