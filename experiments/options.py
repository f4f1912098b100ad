"""The options that all experiments take."""

import argparse
from typing import Any


def campaign_options(description: str | None, members: int) -> dict[str, Any]:
    """Keywords for `jaxnav.montecarlo`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--members", type=int, default=members, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="default: %(default)s")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    return vars(parser.parse_args())
