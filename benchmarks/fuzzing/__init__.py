"""Random statements, judged by symq and by arithmetic that shares nothing with it."""
