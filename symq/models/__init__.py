"""Queueing models: their kinds, their laws, their files, and the questions asked of them."""
