"""Several methods in one run: finding them, and saying which of them a warning is about."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from jaxnav._errors import InputError, InputWarning, warn
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method, find_method, find_navigator


def find_navigators(
    methods: Method | Navigator | Sequence[Method | Navigator],
) -> list[type[Navigator] | Navigator]:
    """In the order given, each once. A navigator that a user has built is taken as it is."""
    methods = [methods] if isinstance(methods, str | type | Navigator) else methods
    found = list({id(each): each for each in map(find_navigator, methods)}.values())
    names = [each.name for each in found]
    if not names or len(set(names)) < len(names):
        raise InputError(f"The methods are {names}. Give at least one, each with its own name.")
    return found


def find_methods(methods: Method | Sequence[Method]) -> list[type[Navigator]]:
    """Like `find_navigators`, for the commands that must build each navigator themselves."""
    return [find_method(each) for each in find_navigators(methods)]


class MethodWarnings:
    """Holds back the methods' warnings, to give each once with the names of those it is about."""

    def __init__(self, method_count: int) -> None:
        self._method_count = method_count
        self._names: dict[str, list[str]] = {}

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield
        for each in caught:
            if each.category is InputWarning:
                self._names.setdefault(str(each.message), []).append(name)
            else:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)

    def issue(self, of_the_log: bool = False) -> None:
        """With `of_the_log`, what all methods share is a fact of the log, and names none."""
        for message, names in self._names.items():
            plain = self._method_count == 1 or (of_the_log and len(names) == self._method_count)
            warn(message if plain else f"For {', '.join(names)}: {message}")
        self._names.clear()
