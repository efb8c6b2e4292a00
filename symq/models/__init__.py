"""Networks and their laws, as SymPy expressions."""
