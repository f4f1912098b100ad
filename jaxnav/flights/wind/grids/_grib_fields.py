"""Listing and decoding the winds and heights in GRIB files, with ECMWF's ecCodes."""

import bz2
import contextlib
import datetime
import gzip
import itertools
import re
import tempfile
import zlib
from collections.abc import Collection, Generator, Iterator
from pathlib import Path
from types import ModuleType
from typing import IO, Any, NamedTuple

import numpy as np

from jaxnav._errors import InputError
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.files._content import is_gzipped
from jaxnav.files._limits import check_bytes
from jaxnav.flights.wind._files import BZIP2_MARK
from jaxnav.flights.wind.grids._axes import UNIX_EPOCH

PRESSURE, ABOVE_GROUND, GROUND = "pressure", "above ground", "ground"
MEAN, SPREAD = -1, -2
"""In place of a member's number."""

# GRIB 2 by the WMO's discipline, category and number (table 4.2), and GRIB 1 by ecCodes' names.
_QUANTITIES: dict[object, str] = {
    **dict.fromkeys([(0, 2, 2), "u"], "u"),
    **dict.fromkeys([(0, 2, 3), "v"], "v"),
    **dict.fromkeys([(0, 3, 4), "z"], "geopotential"),
    **dict.fromkeys([(0, 3, 5), (0, 3, 6), (2, 0, 7), "gh", "orog"], "height"),
}
_SURFACES = {
    1: {1: GROUND, 100: PRESSURE, 105: ABOVE_GROUND},
    2: {1: GROUND, 100: PRESSURE, 103: ABOVE_GROUND},
}
# Table 4.7: the mean, the weighted mean, a standard deviation, and the spread.
_DERIVED = {0: MEAN, 1: MEAN, 2: SPREAD, 4: SPREAD}
# Table 4.3: the field holds the error of a forecast or of an analysis.
_ERRORS = (6, 7)
# The bit of table 3.3. ecCodes' uvRelativeToGrid is absent from polar stereographic grids.
_ALONG_GRID = 0x08
_GRID_KEYS = (
    *("gridType", "Ni", "Nj", "scanningMode", "projString", "DxInMetres", "DyInMetres"),
    *(f"{a}Of{b}GridPointInDegrees" for a in ("latitude", "longitude") for b in ("First", "Last")),
    *("latitudeOfSouthernPoleInDegrees", "longitudeOfSouthernPoleInDegrees"),
)


class Field(NamedTuple):
    file: Path
    number: int
    """Its place in the file. One message may hold several fields."""
    quantity: str
    """One of u, v and height."""
    scale: float
    """It turns the values into m/s or metres."""
    surface: str
    level: float
    """In Pa or metres."""
    time: float
    """For which it is valid, in seconds since 1970."""
    run: float
    member: int
    grid: tuple[tuple[str, Any], ...]
    along_grid: bool


def list_fields(file: Path) -> list[Field]:
    """Those that hold a wind or a height at one instant. No values are decoded."""
    fields = (_describe(file, number, message) for number, message in enumerate(_messages(file)))
    with _naming_damage(file):
        return [field for field in fields if field is not None]


def decode(fields: Collection[Field]) -> Iterator[tuple[Field, np.ndarray]]:
    """Each field with its rows as the file has them, and NaN where a value is missing."""
    for field, message in _find(fields):
        with _naming_damage(field.file):
            message.eccodes.codes_set(message.handle, "missingValue", 1e30)
            values = message.plane("values")
        values[values == 1e30] = np.nan
        yield field, values * field.scale


def node_places(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and the longitude of each node, in degrees."""
    with contextlib.closing(_find([field])) as found, _naming_damage(field.file):
        _, message = next(found)
        return message.plane("latitudes"), message.plane("longitudes")


class _Message(NamedTuple):
    eccodes: ModuleType
    handle: int

    def get(self, key: str, kind: type | None = None) -> Any:
        """None if the message has no such key."""
        try:
            return self.eccodes.codes_get(self.handle, key, kind)
        except self.eccodes.KeyValueNotFoundError:
            return None

    def plane(self, key: str) -> np.ndarray:
        return self.eccodes.codes_get_array(self.handle, key).reshape(
            self.get("Nj"), self.get("Ni")
        )

    def time(self, prefix: str) -> float:
        stamp = f"{self.get(f'{prefix}Date', int):08}{self.get(f'{prefix}Time', int):04}"
        return (datetime.datetime.strptime(stamp, "%Y%m%d%H%M") - UNIX_EPOCH).total_seconds()


def _describe(file: Path, number: int, message: _Message) -> Field | None:
    get, edition = message.get, message.get("edition")
    name: object = get("discipline", int), get("parameterCategory"), get("parameterNumber")
    if edition == 1:
        name = get("shortName")
    # ECMWF's GRIB 1 has the height only in the name, as in 10u.
    named = re.fullmatch(r"(\d+)([uv])", str(name))
    quantity = _QUANTITIES.get(named[2] if named else name)
    if quantity is None or get("stepType") != "instant" or (member := _member(message)) is None:
        return None
    code = get("indicatorOfTypeOfLevel" if edition == 1 else "typeOfFirstFixedSurface", int)
    surface = _SURFACES[edition].get(code)
    is_layer = get("typeOfSecondFixedSurface", int) == code
    if named:
        surface, level = ABOVE_GROUND, float(named[1])
    elif surface is None or is_layer:
        surface, level = get("typeOfLevel"), 0.0
    elif surface == GROUND:
        level = 0.0
    elif edition == 1:
        level = get("level", float) * (100 if surface == PRESSURE else 1)
    else:
        factor = get("scaleFactorOfFirstFixedSurface")
        level = round(get("scaledValueOfFirstFixedSurface") / 10.0**factor, 6)
    is_geopotential = quantity == "geopotential"
    return Field(
        file,
        number,
        "height" if is_geopotential else quantity,
        1 / STANDARD_GRAVITY if is_geopotential else 1.0,
        surface,
        level,
        message.time("validity"),
        message.time("data"),
        member,
        tuple((key, get(key)) for key in _GRID_KEYS if key != "projString" or get("DxInMetres")),
        bool((get("resolutionAndComponentFlags", int) or 0) & _ALONG_GRID),
    )


def _member(message: _Message) -> int | None:
    """A forecast of its own is the member 0. Probabilities and the like are none."""
    get = message.get
    if get("edition") == 1:
        return {"em": MEAN, "es": SPREAD}.get(get("dataType"), get("number") or 0)
    template = get("productDefinitionTemplateNumber")
    if template == 2:
        return _DERIVED.get(get("derivedForecast", int))
    if template in (0, 1) and get("typeOfGeneratingProcess", int) in _ERRORS:
        return SPREAD
    return {0: 0, 1: get("perturbationNumber")}.get(template)


def _find(fields: Collection[Field]) -> Generator[tuple[Field, _Message], None, None]:
    for file, group in itertools.groupby(sorted(fields, key=lambda x: x[:2]), lambda x: x.file):
        wanted = {field.number: field for field in group}
        with contextlib.closing(_messages(file)) as messages:
            for number, message in enumerate(itertools.islice(messages, max(wanted) + 1)):
                if number in wanted:
                    yield wanted[number], message


def _messages(file: Path) -> Generator[_Message, None, None]:
    """Each is valid until the next is asked for."""
    eccodes = _import_eccodes(file)
    with _naming_damage(file), _unpacked(file) as stream:
        # NCEP puts u and v into one message. Without this, ecCodes gives only u.
        eccodes.codes_grib_multi_support_on()
        try:
            while (handle := eccodes.codes_grib_new_from_file(stream)) is not None:
                try:
                    yield _Message(eccodes, handle)
                finally:
                    eccodes.codes_release(handle)
        finally:
            eccodes.codes_grib_multi_support_reset_file(stream)
            eccodes.codes_grib_multi_support_off()


@contextlib.contextmanager
def _unpacked(file: Path) -> Iterator[IO[bytes]]:
    """ecCodes needs a real file, so a packed one is unpacked into a temporary one."""
    with file.open("rb") as stream:
        is_bzip2 = stream.read(3) == BZIP2_MARK
    if not (is_bzip2 or is_gzipped(file)):
        with file.open("rb") as stream:
            yield stream
        return
    with (bz2.open if is_bzip2 else gzip.open)(file) as packed, tempfile.TemporaryFile() as copy:
        while block := packed.read(2**21):
            copy.write(block)
            check_bytes(file, copy.tell(), file.stat().st_size)
        copy.flush()
        copy.seek(0)
        yield copy


@contextlib.contextmanager
def _naming_damage(file: Path) -> Iterator[None]:
    faults = _import_eccodes(file).CodesInternalError, OSError, EOFError, zlib.error, ValueError
    try:
        yield
    except InputError:
        raise
    except faults as error:
        raise InputError(
            f"{file}: is GRIB that is cut short or damaged ({error}). Download it again."
        ) from None


def _import_eccodes(file: Path) -> ModuleType:
    try:
        import eccodes
    # Without its library, the package raises a RuntimeError.
    except (ImportError, RuntimeError):
        raise InputError(
            f"{file}: reading GRIB needs ecCodes. In your clone of jaxnav, run: "
            'pip install ".[grib]"'
        ) from None
    return eccodes
