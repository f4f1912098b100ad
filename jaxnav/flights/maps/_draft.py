"""Writing the first draft of a channel map."""

import os
from collections.abc import Iterator
from pathlib import Path

from jaxnav._errors import InputError
from jaxnav.files._content import prepare_folder
from jaxnav.files._text import printable
from jaxnav.flights._columns import COLUMNS, TIME
from jaxnav.flights.maps._channel_samples import Guess
from jaxnav.flights.maps._guesses import guess_channels
from jaxnav.flights.maps._names import labelled, matches
from jaxnav.flights.maps._schema import FORMAT_VERSION
from jaxnav.flights.readers._recording import Recording


def check_free(path: Path) -> None:
    if os.path.lexists(path):
        raise _taken(path)


def write_draft(recording: Recording, log: Path, path: Path) -> None:
    """The file appears whole or not at all, and never in place of another."""
    text = "\n".join(_lines(recording, log)) + "\n"
    prepare_folder(path.parent)
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        scratch.write_text(text, encoding="utf-8")
        try:
            os.link(scratch, path)
        except OSError:
            # Memory cards have no hard links. There the name is claimed first.
            path.touch(exist_ok=False)
            scratch.replace(path)
    except FileExistsError:
        raise _taken(path) from None
    finally:
        scratch.unlink(missing_ok=True)


def _taken(path: Path) -> InputError:
    return InputError(f"--draft-map {path}: already exists. Choose another name, or delete it.")


def _lines(recording: Recording, log: Path) -> Iterator[str]:
    # An autopilot's reader knows its format better than a guess does.
    guesses = guess_channels(recording) if recording.has_cells else {}
    yield f"# A draft of a channel map for {printable(log.name)}."
    yield "# Check each guess, above all the signs: the axes are forward, right and down."
    yield f"format_version = {FORMAT_VERSION}"
    if recording.facts.date is None:
        yield "# date = YYYY-MM-DD  # of the flight, for the magnetic field"
    if guesses and TIME not in guesses and recording.rates:
        yield "# No [time] is needed: each channel is read at the rate that the file states."
    elif not recording.timed:
        yield from ("", "[time]", *_time_lines(recording, guesses.get(TIME)))
    yield from ("", "[columns]")
    for column in (column for column in COLUMNS if column != TIME):
        if recording.timed and column in recording.columns:
            origin = printable(recording.columns[column].origin)
            yield f"# {column} = {{ scale = 1, offset = 0, delay_s = 0 }}  # read from {origin}"
        elif column in guesses:
            yield from _column_lines(recording, column, guesses[column])
        else:
            yield f'# {column} = {{ name = "?" }}  # not found'


def _time_lines(recording: Recording, guess: Guess | None) -> Iterator[str]:
    if guess is None:
        yield '# name = "?"  # not found; for evenly spaced rows give rate_hz instead'
        return
    name, others = _quoted(_shown(recording, guess.name)), _others(recording, guess)
    if guess.objections:
        yield f"# Unsure: {'; '.join(guess.objections)}{others}."
        yield from (f"# name = {name}", f'# unit = "{guess.unit or "?"}"')
        return
    yield f"name = {name}  # guessed{others}"
    if guess.unit is None:
        yield '# unit = "?"  # unsure'
    else:
        yield f'unit = "{guess.unit}"  # {"as stated" if guess.unit_is_stated else "guessed"}'


def _column_lines(recording: Recording, column: str, guess: Guess) -> Iterator[str]:
    name, others = _shown(recording, guess.name), _others(recording, guess)
    keys = [f"name = {_quoted(name)}", f'unit = "{guess.unit or "?"}"']
    if guess.clock:
        clock = _quoted(_shown(recording, guess.clock.name))
        keys.append(f'time = {{ name = {clock}, unit = "{guess.clock.unit}" }}')
    if guess.placeholder is not None and "'" not in name:
        keys.append("valid = " + _quoted(f"'{name}' != {guess.placeholder!r}"))
    entry = f"{column} = {{ {', '.join(keys)} }}"
    if guess.objections:
        yield f"# Unsure: {printable('; '.join(guess.objections))}{others}."
        yield f"# {entry}"
    else:
        guessed = "channel" if guess.unit_is_stated else "channel and unit"
        description = printable(recording.descriptions.get(guess.name, "")[:80])
        described = f', described as "{description}"' if description else ""
        yield f"{entry}  # guessed {guessed}{described}{others}"


def _shown(recording: Recording, name: str) -> str:
    """Its label, if a map would find the channel by it."""
    label = recording.labels.get(name, name)
    found = matches(label, [*recording.signals, *recording.unreadable])
    is_found = (found or labelled(label, recording.labels)) == [name]
    return label if is_found and len(label) < 200 else name


def _others(recording: Recording, guess: Guess) -> str:
    names = ", ".join(_quoted(_shown(recording, name)) for name in guess.others)
    return f"; see also {names}" if names else ""


def _quoted(name: str) -> str:
    """A TOML string on one line, which is also safe within a comment."""
    # Half of a surrogate pair cannot be written at all.
    name = name.encode("utf-8", "replace").decode()
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08X}" for c in name)
    return f'"{"".join(escaped)}"'
