"""Floating point: the printer of formulas, and the few primitives that the printed code calls.

Every module but `printer` is copied whole into exported modules. So they import only NumPy, the
standard library and each other, and their top-level names must not clash.
"""
