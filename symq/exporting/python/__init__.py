"""Python modules, which are pruned from the NumPy runtime."""
