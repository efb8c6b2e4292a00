"""Expressions to and from text: one grammar for reading, and printers that it can read back."""
