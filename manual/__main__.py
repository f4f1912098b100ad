"""Write the parts of the manual that come from the code."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from jaxnav.cli import prepare_process
from manual._pages import TUTORIALS
from manual._reference import refresh_reference
from manual._tutorials import refresh_tutorial


def refresh_tutorials(pages: list[Path]) -> None:
    if len(pages) == 1:
        os.environ["MPLBACKEND"] = "agg"
        prepare_process()
        refresh_tutorial(pages[0])
        return
    # Each gets a process of its own, because a page may change JAX's settings.
    for page in pages:
        print(page.name, flush=True)
        subprocess.run([sys.executable, "-m", "manual", "tutorials", page], check=True)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m manual", description=__doc__)
    jobs = parser.add_subparsers(dest="job", required=True)
    jobs.add_parser("reference", help="write the pages of commands, file keys and public names")
    tutorials = jobs.add_parser("tutorials", help="run tutorials, and store their output and plots")
    tutorials.add_argument("pages", nargs="*", type=Path, metavar="PAGE", help="default: all")
    options = parser.parse_args(arguments)
    if options.job == "reference":
        refresh_reference()
    else:
        refresh_tutorials(options.pages or sorted(TUTORIALS.glob("*.md")))


if __name__ == "__main__":
    main()
