"""Derivations and verdicts for a reader: LaTeX, HTML, Jupyter and plain text."""
