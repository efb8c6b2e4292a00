"""The search for solutions of a chain's equations. The kernel checks what it finds."""
