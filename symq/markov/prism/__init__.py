"""Continuous-time models in the PRISM language, and their properties. Nothing is run as code."""
