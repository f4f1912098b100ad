"""The methods in which the aerodynamic model carries the position beside an INS.

The model's constraints, calibration and add-on covariance belong here too.
"""
