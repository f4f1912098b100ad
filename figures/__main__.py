"""Measure every figure that is missing or older than the code, and write them into the docs.

Each figure is stored as soon as it is done, so a run that is stopped goes on where it was.
"""

import argparse
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed

from jaxnav.files import write_text

from ._catalogue import CATALOGUE, Measurement
from ._fingerprint import fingerprint
from ._measure import NotMeasuredError, measure
from ._pages import fill_page, list_pages
from ._record import read_records, store_record


def measure_all(measurements: list[Measurement], jobs: int, workers: int) -> int:
    """Return how many could not be measured."""
    failures = 0
    with ThreadPoolExecutor(jobs) as pool:
        running = {pool.submit(measure, each, workers): each.name for each in measurements}
        try:
            for done in as_completed(running):
                try:
                    store_record(running[done], record := done.result())
                    print(f"{running[done]}: {record['minutes']} min", flush=True)
                except NotMeasuredError as error:
                    print(f"{running[done]}: {error}", flush=True)
                    failures += 1
        finally:
            pool.shutdown(cancel_futures=True)
    return failures


def fill_docs() -> None:
    records = read_records()
    for page in list_pages():
        if (filled := fill_page(text := page.read_text(encoding="utf-8"), records)) != text:
            write_text(page, filled)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m figures", description=__doc__)
    option = parser.add_argument
    option("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(CATALOGUE)}")
    option("--list", action="store_true", help="only name those that would be measured")
    option("--docs", action="store_true", help="only write the stored figures into the docs")
    option("--again", action="store_true", help="measure current figures too")
    option("--jobs", type=int, default=os.cpu_count(), help="experiments at once; default: cores")
    options = parser.parse_args(arguments)
    if unknown := set(options.names) - set(CATALOGUE):
        parser.error(f"there is no figure {min(unknown)}. Choose from: {', '.join(CATALOGUE)}")
    records, due = read_records(), []
    for name in () if options.docs else options.names or CATALOGUE:
        if options.again or records.get(name, {}).get("code") != fingerprint(CATALOGUE[name]):
            due.append(CATALOGUE[name])
    if options.list:
        print("\n".join(each.name for each in due))
        return 0
    experiments = [each for each in due if not each.is_timed]
    if not options.names:
        # The longest go first, so that all cores are busy until the end. A new one may be long.
        experiments.sort(key=lambda each: -records.get(each.name, {}).get("minutes", math.inf))
    workers = max(options.jobs // max(len(experiments), 1), 1)
    failures = measure_all(experiments, options.jobs, workers)
    failures += measure_all([each for each in due if each.is_timed], 1, 1)
    fill_docs()
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
