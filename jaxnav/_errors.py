"""What users are told when their input is wrong or doubtful."""

import contextlib
import difflib
import warnings
from collections.abc import Iterable, Iterator


class InputError(ValueError):
    """A file or an argument cannot be used. The message names the place and the cure."""


class InputWarning(UserWarning):
    """The input can be used, but part of it was left out or looks wrong."""


def warn(message: str) -> None:
    """Issue an `InputWarning`. The message should name the file, the place and the cure."""
    warnings.warn(message, InputWarning, stacklevel=2)


@contextlib.contextmanager
def blaming(place: str) -> Iterator[None]:
    """Put the file and key that led to an `InputError` in front of its message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to a misspelt `word`, or else all."""
    choices = list(choices)
    return did_you_mean(word, choices) or f"Choose from: {', '.join(choices)}."


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest of `choices`, or nothing if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else ""
