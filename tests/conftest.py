import atexit
import os
import shutil
import tempfile

# One thread for each test process: the kernels are too short to share.
os.environ.setdefault("PJRT_NPROC", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
# The processes of one run share what they compile, and the user's own cache is left alone.
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
# What XLA compiles here runs once, on small arrays.
os.environ.setdefault("JAX_OPTIMIZATION_LEVEL", "O0")
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jaxnav-tests-")
    atexit.register(shutil.rmtree, os.environ["JAX_COMPILATION_CACHE_DIR"], ignore_errors=True)

import gc

import hypothesis
import jax

# Tracing makes millions of objects and frees few, so frequent searches for cycles only cost time.
gc.set_threshold(100_000)
jax.config.update("jax_enable_x64", True)
hypothesis.settings.register_profile("quick", derandomize=True, max_examples=50, deadline=None)
hypothesis.settings.load_profile("quick")

# These take longest, and compile kernels that others then find in the cache.
_FIRST = ("test_campaign", "test_navigate", "test_filters", "test_experiments", "test_real_flights")
_NEXT = ("campaign", "commands", "docs", "navigators", "sysid")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only tests that compile nothing large")


def pytest_configure(config):
    if config.getoption("--quick"):
        config.pluginmanager.import_plugin("tests.quick")


def pytest_collection_modifyitems(items):
    """Quick files go last, so that all processes end together."""
    items.sort(key=lambda x: (x.path.stem not in _FIRST, x.path.parent.name not in _NEXT))
