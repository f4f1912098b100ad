"""The elements from which JSBSim's files are built. Text is escaped, so it stays text."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from jaxnav.aircraft import parse_term

FOOT, POUND = 0.3048, 0.45359237
POUND_FORCE = POUND * 9.80665
SLUG = POUND_FORCE / FOOT

Expression: TypeAlias = "float | str | tuple[Expression, ...]"
"""A number, the name of a property, or an operation of JSBSim's followed by its arguments."""


def element(tag: str, *content: Element | str | float, **attributes: str) -> Element:
    """Build an element from its children, or from one text or number."""
    built = Element(tag, {key: _printable(text) for key, text in attributes.items()})
    for part in content:
        if isinstance(part, Element):
            built.append(part)
        else:
            built.text = _printable(part) if isinstance(part, str) else f"{part + 0.0:.12g}"
    return built


def _printable(text: str) -> str:
    """XML has no way to write most control characters."""
    return "".join(character if character.isprintable() else " " for character in text)


def location(position: Sequence[float], **attributes: str) -> Element:
    """Give a position in body axes in JSBSim's structural frame: aft, right and up."""
    x, y, z = position
    parts = element("x", -x), element("y", y), element("z", -z)
    return element("location", *parts, **attributes, unit="M")


def function(expression: Expression, name: str = "", description: str = "") -> Element:
    """Build a function, whose value becomes the property `name` if it has one."""
    notes = [element("description", description)] if description else []
    return element("function", *notes, _operand(expression), **({"name": name} if name else {}))


def _operand(expression: Expression) -> Element:
    if not isinstance(expression, tuple):
        return element("property" if isinstance(expression, str) else "value", expression)
    operation, *arguments = expression
    if operation in ("sum", "product") and len(arguments) < 2:  # which JSBSim refuses
        return _operand(arguments[0] if arguments else float(operation == "product"))
    return element(str(operation), *map(_operand, arguments))


def polynomial(terms: Mapping[str, float], variables: Mapping[str, Expression]) -> Expression:
    """Write the terms of an aircraft file, given an expression for each of their variables."""
    products = (
        ("product", value, *(variables[factor] for factor in parse_term(term, list(variables))))
        for term, value in terms.items()
    )
    return ("sum", *products)


def format_document(root: Element, comment: str) -> str:
    """Return the text of a file. The comment must not hold a user's text."""
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- {comment} -->\n{body}\n'
