"""Jinja, with delimiters that clash with neither LaTeX nor Python."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

MARK = "Written by symq."  # near the top of every file that symq may replace


@cache
def _environment(package: str) -> Environment:
    return Environment(
        loader=PackageLoader(package),
        variable_start_string="<<",
        variable_end_string=">>",
        block_start_string="<%",
        block_end_string="%>",
        comment_start_string="<#",
        comment_end_string="#>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
    )


def render(package: str, template: str, **values: object) -> str:
    """Fill a file of the package's `templates` folder."""
    return _environment(package).get_template(template).render(mark=MARK, **values)
