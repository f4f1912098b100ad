"""MATLAB files as recordings: every numeric vector, named as MATLAB would index it."""

import io
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

from jaxnav._errors import InputError
from jaxnav.files import _limits
from jaxnav.files._content import read_bytes
from jaxnav.flights.readers._recording import Facts, Recording, Signal
from jaxnav.flights.readers.matlab._notes import find_notes
from jaxnav.flights.readers.matlab._version5 import checked_variables

_VERSION_5, _VERSION_7_3 = (b"\x00\x01IM", b"\x01\x00MI"), (b"\x00\x02IM", b"\x02\x00MI")
_NUMERIC_CLASSES = (b"double", b"single", b"int", b"uint", b"logical")
_LONGEST_TEXT = 1000


def recognises(head: bytes) -> bool:
    return head[124:128] in _VERSION_5 + _VERSION_7_3


def read(path: Path) -> Recording:
    data = read_bytes(path)
    arrays = _version_5(path, data) if data[124:128] in _VERSION_5 else _version_7_3(path, data)
    signals: dict[str, Signal] = {}
    unreadable, texts, row_numbers, count = {}, {}, {}, 0
    for name, array in _naming_damage(path, arrays):
        if array is not None and array.dtype.kind == "U":
            rows_of_text = array.ravel()[: _limits.CHANNELS + 1]
            texts[name] = [text[:_LONGEST_TEXT].strip("\0 ") for text in rows_of_text]
        elif array is not None and not array.size and name.endswith("}"):
            texts[name] = []  # An empty entry holds its place in a list.
        if array is None or array.dtype.kind not in "biuf" or array.squeeze().ndim > 2:
            unreadable[name] = (
                f"{path}: '{name}' is not a vector or matrix of real numbers. Save tables, time "
                "series and other objects as plain arrays, for example with table2struct."
            )
        elif array.size:
            count, rows = count + array.size, max(array.shape, default=1)
            channels = len(signals) + array.size // rows
            _limits.check_size(path, rows=rows, channels=channels, values=count)
            if rows not in row_numbers:
                row_numbers[rows] = np.arange(rows, dtype=float)
            for channel, values in _vectors(name, array.squeeze()):
                with np.errstate(invalid="ignore"):
                    signals[channel] = Signal(row_numbers[rows], np.asarray(values, float), channel)
    if not signals:
        raise InputError(
            next(iter(unreadable.values()), f"{path}: holds no numbers. Save it again.")
        )
    notes = vars(find_notes(signals, texts))
    return Recording(Facts("MATLAB"), {}, signals, timed=False, unreadable=unreadable, **notes)


Arrays = Iterator[tuple[str, np.ndarray | None]]


def _naming_damage(path: Path, arrays: Arrays) -> Arrays:
    try:
        yield from arrays
    except InputError:
        raise
    except Exception as error:  # SciPy and HDF5 raise errors of nearly every type.
        raise InputError(f"{path}: damaged MATLAB file ({error}). Copy or save it again.") from None


def _vectors(name: str, array: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Time runs along the longer side of a matrix."""
    if array.ndim < 2:
        yield name, array.reshape(-1)
    elif array.shape[0] >= array.shape[1]:
        yield from ((f"{name}(:,{i})", column) for i, column in enumerate(array.T, start=1))
    else:
        yield from ((f"{name}({i},:)", row) for i, row in enumerate(array, start=1))


def _version_5(path: Path, data: bytes) -> Arrays:
    for variable in checked_variables(path, data):
        with warnings.catch_warnings(action="ignore"):
            content = scipy.io.loadmat(io.BytesIO(variable))
        for name, value in content.items():
            if isinstance(value, scipy.io.matlab.MatlabOpaque) and value.dtype.names:
                # SciPy leaves the name of an object in its first field.
                stored = value.flat[0][0]
                yield stored.decode("latin-1") if name == "None" else name, None
            elif not name.startswith("__"):
                yield from _flattened(name, value)


def _flattened(name: str, value: Any) -> Arrays:
    if type(value) is not np.ndarray:
        yield name, None
    elif value.dtype.names:
        for field in value.dtype.names:
            entries = value[field].ravel(order="F")
            if len(entries) == 1:
                yield from _flattened(f"{name}.{field}", entries[0])
            elif all(
                type(e) is np.ndarray and e.size == 1 and e.dtype.kind in "biuf" for e in entries
            ):
                # One struct for each sample.
                yield f"{name}.{field}", np.array([entry.item() for entry in entries], float)
            else:
                for i, entry in enumerate(entries, start=1):
                    yield from _flattened(f"{name}({i}).{field}", entry)
    elif value.dtype == object:
        for i, entry in enumerate(value.ravel(order="F"), start=1):
            yield from _flattened(f"{name}{{{i}}}", entry)
    else:
        yield name, value


def _version_7_3(path: Path, data: bytes) -> Arrays:
    with h5py.File(io.BytesIO(data), "r") as file:
        datasets: dict[str, h5py.Dataset] = {}

        def note(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset) and not name.startswith("#"):
                datasets[name.replace("/", ".")] = item
                _limits.check_size(path, channels=len(datasets))

        # This follows no links, so it stays within the file.
        file.visititems(note)
        sizes = {name: max(d.size or 0, math.prod(d.chunks or ())) for name, d in datasets.items()}
        unpacked = sum(size * datasets[name].dtype.itemsize for name, size in sizes.items())
        _limits.check_bytes(path, unpacked, path.stat().st_size)
        _limits.check_size(path, values=sum(sizes.values()))
        # HDF5 visits even the chunks that were never stored, which can take minutes.
        if sum(map(_count_chunks, datasets.values())) > len(data):
            raise ValueError("its arrays are larger than their data")
        # Enough entries for every channel's label, unit and description.
        room = 4 * _limits.CHANNELS
        for name, dataset in datasets.items():
            if "MATLAB_empty" in dataset.attrs:
                continue
            # HDF5 holds MATLAB's axes in reverse.
            yield name, np.asarray(dataset).T if _is_numeric(dataset) else _text(dataset)
            if _class(dataset) == b"cell" and _is_stored(dataset, _limits.CHANNELS):
                room -= dataset.size
                references = dataset[()].ravel() if room > 0 else []
                entries = [
                    _text(file[each], _LONGEST_TEXT) if each else None for each in references
                ]
                if all(entry is not None for entry in entries):
                    yield from ((f"{name}{{{i}}}", each) for i, each in enumerate(entries, start=1))


def _text(item: Any, most: int = 2**20) -> np.ndarray | None:
    """The rows of a character array, which holds UTF-16. None for anything else."""
    if not isinstance(item, h5py.Dataset):
        return None
    if "MATLAB_empty" in item.attrs:
        return np.array([""])
    if _class(item) != b"char" or item.dtype.kind != "u" or not _is_stored(item, most):
        return None
    codes = np.atleast_2d(np.asarray(item).T).astype("<u2")
    return np.array([row.tobytes().decode("utf-16-le", "replace") for row in codes], str)


def _count_chunks(dataset: h5py.Dataset) -> int:
    sides = zip(dataset.shape, dataset.chunks, strict=True) if dataset.chunks else ()
    return math.prod(math.ceil(side / chunk) for side, chunk in sides)


def _is_numeric(dataset: h5py.Dataset) -> bool:
    is_real = _class(dataset).startswith(_NUMERIC_CLASSES) and dataset.dtype.kind in "biuf"
    return is_real and _is_stored(dataset, _limits.VALUES)


def _class(dataset: h5py.Dataset) -> bytes:
    kind = dataset.attrs.get("MATLAB_class", b"double")
    return kind.encode() if isinstance(kind, str) else bytes(kind)


def _is_stored(dataset: h5py.Dataset, most: int) -> bool:
    """Whether its values lie within this file, and are no more than `most`."""
    size = max(dataset.size or 0, math.prod(dataset.chunks or ()))
    return size <= most and not (dataset.external or dataset.is_virtual)
