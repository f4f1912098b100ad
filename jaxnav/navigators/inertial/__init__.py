"""The INS filter, which every method builds on, and the methods that need no aircraft model.

The modified INS and the wind estimate that follows the filter belong here too.
"""
