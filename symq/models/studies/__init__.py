"""Questions about a model, and their typed answers."""
