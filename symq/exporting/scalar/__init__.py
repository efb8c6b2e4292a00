"""Numeric code that is written once, in a little of Python, for C, JavaScript, R and MATLAB."""
