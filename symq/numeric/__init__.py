"""The NumPy runtime: laws in floating point.

Every module but `functions` and `sampled` may be copied into an exported module. So these import
only NumPy, SciPy, the standard library and each other, and their top-level names must not clash.
"""
