"""The CPU target: a scalar program as native code, vectorised across members.

This package writes LLVM's IR, compiles it, and lets XLA call the result.
"""
