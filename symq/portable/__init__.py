"""Numeric code that is written once, in a little of Python, and printed in four other languages."""
