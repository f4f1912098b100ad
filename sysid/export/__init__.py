"""An aircraft model in the forms that other tools read.

A JSBSim aircraft, and the matrices of a linear model for python-control and MATLAB, belong here.
"""

from sysid.export._jsbsim import save_jsbsim
from sysid.export._state_space import StateSpace, save_state_space, state_space

__all__ = ["StateSpace", "save_jsbsim", "save_state_space", "state_space"]
