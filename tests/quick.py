"""`pytest --quick`: the tests that compile nothing large.

Whole folders are chosen, so a new test needs no listing. One that turns out to need a large kernel,
or another Python process, is skipped as soon as that shows.
"""

import collections
import subprocess
import sys
from pathlib import Path

import pytest
from jax.extend.core import Primitive

_TESTS = Path(__file__).parent
# Nearly every test elsewhere flies or navigates.
_CHOSEN = (
    "flights",
    "compatibility",
    "report",
    "commands/test_cli.py",
    "commands/test_inspect.py",
    "commands/test_limits.py",
    "campaign/test_checked_files.py",
)
# JAX operations that one test may trace or run. A count is the same on every machine.
_MOST_OPERATIONS = 250
# Once so many cases of one test were too large, its other cases are not tried.
_MOST_TRIES = 4
_REASON = "it compiles too much for --quick"
_too_large = collections.Counter()


def pytest_ignore_collect(collection_path):
    """Files that are named on the command line are not asked about."""
    chosen = (_TESTS / name for name in _CHOSEN)
    related = (
        collection_path.is_relative_to(x) or x.is_relative_to(collection_path) for x in chosen
    )
    return None if any(related) else True


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if _too_large[item.function] >= _MOST_TRIES:
        pytest.skip(_REASON)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A hook, because a fixture would begin only after those that a module shares."""
    bind, start, operations = Primitive.bind, subprocess.Popen.__init__, 0

    def count_and_bind(*args, **kwargs):
        nonlocal operations
        operations += 1
        if operations > _MOST_OPERATIONS:
            _too_large[item.function] += 1
            pytest.skip(_REASON)
        return bind(*args, **kwargs)

    def check_and_start(process, args, *rest, **kwargs):
        if isinstance(args, list | tuple) and args[0] == sys.executable:
            pytest.skip("it starts another Python, which is too slow for --quick")
        start(process, args, *rest, **kwargs)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Primitive, "bind", count_and_bind)
        patch.setattr(subprocess.Popen, "__init__", check_and_start)
        return (yield)
