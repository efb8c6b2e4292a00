"""Expressions, and the exact algebra on them that everything else shares."""
