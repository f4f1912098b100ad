"""The scalar program: what a function does for one member, one number at a time.

This package turns JAX's trace into that program and simplifies it. It knows no processor.
"""
