"""Equations as MathML, which browsers draw without scripts or fonts from the web."""

import html
import re

from latex2mathml import converter

# What the Markdown extension Arithmatex makes of $...$ and $$...$$.
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\([(\[])(.*?)\\[)\]]</\1>', re.DOTALL)


def convert_equations(page: str) -> str:
    """Return a page's HTML with MathML. Raise a ValueError if an equation does not convert."""
    page = _EQUATION.sub(lambda found: _convert(html.unescape(found[3]), found[2] == "["), page)
    prose = re.sub(r"<(code|pre)\b.*?</\1>", "", page, flags=re.DOTALL)
    if left := re.search(r".{0,30}\$.{0,30}", prose):
        raise ValueError(f"a $ is not read as an equation: {left[0]}")
    return page


def _convert(latex: str, is_display: bool) -> str:
    try:
        mathml = converter.convert(latex, display="block" if is_display else "inline")
    except Exception as error:  # its errors have no common base
        raise ValueError(f"{type(error).__name__} in the equation {latex}") from error
    # The converter passes on a command that it does not know as text.
    if unknown := re.search(r"\\[a-zA-Z]+", mathml):
        raise ValueError(f"{unknown[0]} is unknown in the equation {latex}")
    return f'<div class="equation">{mathml}</div>' if is_display else mathml
