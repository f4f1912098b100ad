"""The keys of a pydantic schema, described in the words of a TOML file."""

import datetime
import json
import types
import typing
from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from manual._public import docstring_of, look_up

_NOUNS = {
    float: "number",
    int: "integer",
    str: "text",
    bool: "boolean",
    datetime.date: "date",
    datetime.time: "time",
}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_LONGEST_DEFAULT = 40


class Key(NamedTuple):
    name: str
    kind: str
    default: str
    description: str
    tables: tuple[tuple[str, type[BaseModel]], ...] = ()
    """The schemas within it, each after its form: "table", "list" or "names"."""


def list_keys(schema: type[BaseModel], base: dict[str, Any]) -> Iterator[Key]:
    """Describe each key. The values in `base` go before the schema's own defaults."""
    for name, field in schema.model_fields.items():
        yield Key(
            name,
            _name_type(field.annotation, field.metadata),
            _describe_default(field, base.get(name)),
            _describe_field(schema, name),
            tuple(_find_tables(field.annotation)),
        )


def _describe_field(schema: type[BaseModel], name: str) -> str:
    """A schema that declares a key again without a docstring keeps that of its base."""
    owners = (x for x in schema.__mro__ if name in vars(x).get("__annotations__", ()))
    texts = (docstring_of(look_up(f"{x.__module__}.{x.__name__}.{name}")) for x in owners)
    return next(filter(None, texts), "")


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _find_tables(kind: Any, form: str = "table") -> Iterator[tuple[str, type[BaseModel]]]:
    if _is_table(kind):
        yield form, kind
    for part in get_args(kind):
        yield from _find_tables(part, {tuple: "list", dict: "names"}.get(get_origin(kind), form))


def _name_type(kind: Any, notes: typing.Sequence[Any] = ()) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _name_type(parts[0], [*parts[1:], *notes])
    if origin in (typing.Union, types.UnionType):
        names = [_name_type(part, notes) for part in parts if part is not type(None)]
        return " or ".join(dict.fromkeys(names))
    if origin is Literal:
        return ", ".join(f"`{as_toml(part)}`" for part in parts)
    if origin is tuple and parts[-1] is ...:
        return f"list of {_plural(_name_type(parts[0]))}"
    if origin is tuple:
        names = [_name_type(part) for part in parts]
        return (
            f"{len(parts)} {_plural(names[0])}" if len(set(names)) == 1 else f"[{', '.join(names)}]"
        )
    if origin is dict:
        return f"table of {_plural(_name_type(parts[1]))}"
    if _is_table(kind):
        return "table"
    notes = [
        x for note in notes for x in (note.metadata if isinstance(note, FieldInfo) else [note])
    ]
    found = {name: getattr(x, name) for x in notes for name in _BOUNDS if hasattr(x, name)}
    if "gt" in found and found["gt"] >= found.get("ge", found["gt"]):
        found.pop("ge", None)
    bounds = [f"{sign}\xa0{found[name]:,.10g}" for name, sign in _BOUNDS.items() if name in found]
    whole = any(getattr(note, "multiple_of", None) == 1 for note in notes)
    return f"{'integer' if whole else _NOUNS[kind]} {', '.join(bounds)}".strip()


def _plural(name: str) -> str:
    noun, *rest = name.split(" ")
    if noun in ("number", "integer", "table", "list", "text"):
        return " ".join([f"{noun}s", *rest])
    return f"lists of {name}" if noun.isdigit() else name


def _describe_default(field: FieldInfo, given: Any) -> str:
    if given is None and field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True) if given is None else given
    if value is None or isinstance(value, BaseModel):
        return ""
    text = as_toml(value)
    is_table = isinstance(value, dict) and any(_find_tables(field.annotation))
    if value == {} or (is_table and len(text) >= _LONGEST_DEFAULT):
        return ""
    return f"`{text}`" if len(text) <= _LONGEST_DEFAULT else "as in `thesis`"


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {as_toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return str(value) if isinstance(value, datetime.date) else json.dumps(value)
