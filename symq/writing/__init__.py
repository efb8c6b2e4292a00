"""LaTeX, reports, modules and plots, with their templates."""
