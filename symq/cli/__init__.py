"""The command line: arguments in, text out. Only `main` is imported before a command runs."""
