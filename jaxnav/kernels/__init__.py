"""The back end, and the only package that knows about LLVM or XLA.

`kernel` turns a function of one member into a scalar program. A CPU runs that as native code for
several members at once, and any other device as plain JAX on rows of members.
"""

from jaxnav.kernels._kernel import freeze_functions, kernel
from jaxnav.kernels._members import block_kernel, flight_kernel
from jaxnav.kernels._precision import working_precision
from jaxnav.kernels._targets import FallbackWarning, backend

__all__ = [
    "FallbackWarning",
    "backend",
    "block_kernel",
    "flight_kernel",
    "freeze_functions",
    "kernel",
    "working_precision",
]
