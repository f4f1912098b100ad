import atexit
import gc
import os
import shutil
import tempfile

# One thread for each test process: the kernels are too short to share.
os.environ.setdefault("PJRT_NPROC", "1")
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")
# The processes of one run share what they compile, and the user's own cache is left alone.
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
    os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jaxnav-tests-")
    atexit.register(shutil.rmtree, os.environ["JAX_COMPILATION_CACHE_DIR"], ignore_errors=True)

import hypothesis
import jax

# Tracing makes millions of objects and frees few, so frequent searches for cycles only cost time.
gc.set_threshold(100_000)
jax.config.update("jax_enable_x64", True)
hypothesis.settings.register_profile("quick", derandomize=True, max_examples=50, deadline=None)
hypothesis.settings.load_profile("quick")
