"""One trial in a process of its own, so that its memory and compilation are its own too."""

import multiprocessing
import pickle
import tempfile
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from ..machine import peak_memory
from .trial import MissingPeer, Trial

# A turn repeats a short run, because the others' turns have emptied the caches.
_LEAST_TURN_SECONDS = 0.15


class Summary(NamedTuple):
    work: float
    first_run_seconds: float
    host_peak: int | None
    device_peak: int | None
    result: Any


class Worker:
    """Sleeps except in its turns. It inherits this process's cores and environment."""

    def __init__(self, prepare: Callable[[Any], Trial], inputs: Any) -> None:
        """Returns after the trial's first run, or raises `MissingPeer`."""
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        with tempfile.TemporaryDirectory() as folder:
            # Through the pipe, the inputs would be in the worker's memory twice.
            path = Path(folder) / "trial.pickle"
            with path.open("wb") as file:
                pickle.dump((prepare, inputs), file, protocol=5)
            self._process = context.Process(target=_serve, args=(path, far_end), daemon=True)
            self._process.start()
            far_end.close()
            if missing := self._answer():
                self.close()
                raise MissingPeer(missing)

    def take_turn(self) -> float:
        """The seconds of the turn's fastest run."""
        self._pipe.send("turn")
        return self._answer()

    def finish(self) -> Summary:
        self._pipe.send("finish")
        return self._answer()

    def close(self) -> None:
        self._process.terminate()
        self._process.join()
        self._pipe.close()

    def _answer(self) -> Any:
        try:
            return self._pipe.recv()
        except EOFError:
            self._process.join()
            raise RuntimeError(f"a trial ended with status {self._process.exitcode}") from None


def _serve(path: Path, pipe: Connection) -> None:
    with path.open("rb") as file:
        prepare, inputs = pickle.load(file)
    try:
        trial = prepare(inputs)
    except (MissingPeer, ModuleNotFoundError) as error:
        pipe.send(str(error))
        return
    first_run_seconds, output = _timed(trial)
    pipe.send(None)

    while pipe.recv() == "turn":
        times: list[float] = []
        while sum(times) < _LEAST_TURN_SECONDS:
            del output
            seconds, output = _timed(trial)
            times.append(seconds)
        pipe.send(min(times))
    peaks = peak_memory(), trial.device_peak()
    pipe.send(Summary(trial.work, first_run_seconds, *peaks, trial.result(output)))


def _timed(trial: Trial) -> tuple[float, Any]:
    trial.reset()
    start = time.perf_counter()
    output = trial.run()
    return time.perf_counter() - start, output
