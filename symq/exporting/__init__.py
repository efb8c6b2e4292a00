"""Numeric code that stands alone, with a folder for each language."""
