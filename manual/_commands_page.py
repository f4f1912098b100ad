"""reference/commands.md, from the help of both programs."""

import re
from collections.abc import Iterator
from typing import Any

from manual._markdown import NOTICE, draw_table, join_parts, wrap
from manual._programs import PROGRAMS, list_commands
from manual._public import first_sentence

_OPENING = """
This page lists every command of `jaxnav` and `jaxnav-sysid` with its options, as `--help` does.
Both programs also take `--version`. [Outputs](outputs.md) describes the files that the commands
write, and their exit status.
"""


def write_commands_page() -> str:
    commands = {
        f"{program} {name}": command
        for program in PROGRAMS
        for name, command in list_commands(program).items()
    }
    overview = (
        (f"[`{name}`](#{name.replace(' ', '-')})", first_sentence(command.help))
        for name, command in commands.items()
    )
    parts = ["# Commands", NOTICE.format("the commands' help texts"), wrap(_OPENING)]
    parts.append(draw_table(("Command", "Purpose"), overview))
    for name, command in commands.items():
        parts += _describe_command(name, command)
    return join_parts(parts)


def _describe_command(name: str, command: Any) -> Iterator[str]:
    arguments = [_spell(each) for each in command.params if each.param_type_name == "argument"]
    yield f"## `{name}`"
    yield wrap(_mark_code(command.help))
    yield f"```text\n{' '.join([name, *arguments, '[OPTIONS]'])}\n```"
    rows = (
        (f"`{_spell(each)}`", _default(each), _mark_code(each.help or ""))
        for each in command.params
        if not each.hidden
    )
    yield draw_table(("Option", "Default", "Meaning"), rows)


def _spell(parameter: Any) -> str:
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        value += "..." * (parameter.nargs != 1 and "..." not in value)
        return value if parameter.required or value.startswith("[") else f"[{value}]"
    flags = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _default(parameter: Any) -> str:
    if parameter.required:
        return "required"
    value = parameter.default
    if value is None or isinstance(value, bool):
        return ""
    return f"`{value.as_posix() if hasattr(value, 'as_posix') else value}`"


def _mark_code(text: str) -> str:
    """Help is plain text, in which Markdown would misread options, keys and brackets."""
    word = r"`[^`]*`|(?<!\S)(?=\S*(?:--\w|[_=\[*<]))[^\s(]\S*?(?=[.,;:)]*(?:\s|$))"
    return re.sub(word, lambda found: f"`{found[0].strip('`')}`", text)
