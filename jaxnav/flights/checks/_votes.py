"""Naming the redundant sensors that the voter has left out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxnav.flights._columns import TIME, voted_columns
from jaxnav.flights._outline import stretches
from jaxnav.flights.checks._finding import Finding, Spans, quoted, sensor_of
from jaxnav.flights.frames._screening import SHORTEST_FAULT, Screened, vote_flag
from jaxnav.sensors._outages import within

VOTED_OUT = "is voted out, because it is silent, frozen or at odds with the other sensors"
DISPUTED = "disagree, and nothing tells which is right, so this input is left out"


def describe_votes(table: pd.DataFrame, screened: Screened, spans: Spans) -> Iterator[Finding]:
    """`table` is the one that was screened."""
    for column, sensors in voted_columns(table).items():
        sampled = table[sensors].notna().any(axis=1).to_numpy()
        times = table[TIME].to_numpy()[sampled]
        out = np.array([screened.faulty[vote_flag(name)][sampled] for name in sensors])
        out &= within(times, spans)
        disputed = np.logical_and.reduce(out)
        cases = [(f"'{name}' {VOTED_OUT}", out[i] & ~disputed) for i, name in enumerate(sensors)]
        for words, flags in (*cases, (f"{quoted(sensors)} {DISPUTED}", disputed)):
            runs = [times[run] for run in stretches(flags)]
            if lasting := [run for run in runs if np.ptp(run) >= SHORTEST_FAULT]:
                yield Finding(
                    sensor_of(column),
                    f"From {lasting[0][0]:.0f} s {words}, for {sum(map(np.ptp, runs)):.0f} s in "
                    "all. Check for a fault, and for another zero, sign or unit, which a map can "
                    "correct.",
                )
