"""Telling what a file is from its content, so that a refusal can name it."""

import io
import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from jaxnav.files._content import is_binary, read_bytes, read_head


class FileKind(NamedTuple):
    name: str
    """Completes "The file is ...", with its article."""
    cure: str = "Export it as CSV."
    """What to do if a table was wanted."""


ZIP_MARK = b"PK\x03\x04"
# A weather service may put a bulletin's heading in front.
GRIB_MARK = rb"GRIB[\x00-\x1f\x89C]|.{0,200}GRIB...[\x01\x02]"
OTHER_FILE = "Check that this is the file you mean."
_SAVE_SHEET = "Save the sheet as .xlsx or CSV."
_UNPACK = "Unpack it; gzip is the only packing that is read."
_TRACK = "Export it as CSV, with the aircraft's other sensors beside the positions."

WORKBOOK = FileKind("an Excel workbook", "Save the sheet as CSV.")
SETTINGS = FileKind("a map, scenario or aircraft file", OTHER_FILE)
MISSION = FileKind(
    "a ground station's mission", "To fly it, give it to 'jaxnav simulate' or 'jaxnav montecarlo'."
)
UNKNOWN_BINARY = FileKind("a binary file of an unknown kind")
_ZIP = FileKind("a zip archive or a workbook", "Unpack it, or save the sheet as CSV.")

# Each pattern is matched at the first byte, and the first that fits counts.
_BINARY = {
    rb".{257}ustar": FileKind("a tar archive", _UNPACK),
    rb"\x1f\x8b": FileKind("gzipped twice", "Unpack it once."),
    rb"BZh[1-9]": FileKind("packed with bzip2", _UNPACK),
    rb"\xfd7zXZ": FileKind("packed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": FileKind("packed with zstd", _UNPACK),
    rb"\x04\x22\x4d\x18": FileKind("packed with LZ4", _UNPACK),
    rb"7z\xbc\xaf\x27\x1c": FileKind("a 7z archive", _UNPACK),
    rb"Rar!\x1a\x07": FileKind("a RAR archive", _UNPACK),
    rb"PK\x05\x06": FileKind("an empty zip archive", OTHER_FILE),
    rb"\xd0\xcf\x11\xe0": FileKind(
        "an Office file in the old format (.xls), or one with a password",
        "Save the sheet as .xlsx without a password, or as CSV.",
    ),
    rb"ULogEnc": FileKind("an encrypted PX4 log", "Decrypt it."),
    rb"ULog\x01\x12\x35": FileKind("a PX4 log", OTHER_FILE),
    rb"\xa3\x95": FileKind("an ArduPilot log", OTHER_FILE),
    rb"MATLAB \d\.\d MAT-file": FileKind("a MATLAB file"),
    rb"\x89HDF": FileKind("an HDF5 or NetCDF file that MATLAB did not save"),
    rb"CDF[\x01\x02\x05]": FileKind("a NetCDF file"),
    GRIB_MARK: FileKind(
        "GRIB",
        "If it is a forecast of the wind, name it in a scenario's navigation.wind_file, or give "
        "it to `jaxnav navigate --wind`.",
    ),
    rb".{0,200}BUFR...[\x02-\x04]": FileKind("a BUFR file of weather reports"),
    rb"PAR1": FileKind("a Parquet file"),
    rb"ARROW1|FEA1": FileKind("an Arrow or Feather file"),
    rb"TDS[mh]": FileKind("a TDMS file"),
    rb"(MDF {5}|UnFinMF )\d": FileKind("an ASAM MDF file"),
    rb"SQLite format 3\0": FileKind("an SQLite database, as in a ROS 2 bag"),
    rb"#ROSBAG V": FileKind("a ROS bag"),
    rb"\x89MCAP": FileKind("an MCAP recording"),
    rb"\x93NUMPY": FileKind("a NumPy array"),
    rb"\x80[\x02-\x05]": FileKind("a Python pickle", "Pickles can run code. Export it as CSV."),
    rb"RD[XA][23]\n": FileKind("an R data file"),
    rb"Octave-1-[LB]|# Created by Octave": FileKind("an Octave file", "Save it with 'save -v7'."),
    rb".{8}\.FIT": FileKind("a Garmin FIT activity", _TRACK),
    rb"\x25\xeb": FileKind("an IRIG 106 Chapter 10 recording"),
    rb".*H Product:Blackbox": FileKind(
        "a Betaflight or INAV blackbox log", "Convert it to CSV with blackbox_decode."
    ),
    rb"%PDF-": FileKind("a PDF document", OTHER_FILE),
    rb"\x89PNG": FileKind("a PNG image", OTHER_FILE),
    rb"\xff\xd8\xff": FileKind("a JPEG image", OTHER_FILE),
    rb"GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP": FileKind("an image", OTHER_FILE),
    rb".{4}ftyp|RIFF|\x1a\x45\xdf\xa3": FileKind("a video, photo or sound file", OTHER_FILE),
    rb"\x7fELF|MZ\x90\0": FileKind("a program", OTHER_FILE),
    rb"\0\x05\x16\x07": FileKind("the hidden companion that macOS gives a file", OTHER_FILE),
    rb"L\0\0\0\x01\x14\x02\0": FileKind("a Windows shortcut", OTHER_FILE),
    # A capture may start within a message, so two headers of navigation or raw data count too.
    rb"\xb5\x62|(.*?\xb5\x62[\x01\x02]){2}": FileKind("a u-blox UBX recording", _TRACK),
    rb"\xaa\x44[\x12\x13]": FileKind("a NovAtel receiver's recording", _TRACK),
    # Version 4 has no mark: five small integers, and then the name of the first variable.
    rb"([\x00-\x34]\0\0\0.{8}[\0\x01]\0\0\0[\x02-\x40]\0\0\0"
    rb"|\0\0[\x03\x04].{9}\0\0\0[\0\x01]\0\0\0[\x02-\x40])[A-Za-z]\w*\0": FileKind(
        "a MATLAB file of version 4", "Save it again with 'save -v7'."
    ),
    rb"\0+\Z": FileKind("filled with zeros", "Copy or export it again."),
}
_TEXT = {
    rb"version https://git-lfs": FileKind("a Git LFS pointer", "Fetch it with 'git lfs pull'."),
    rb"(?=<).*<kml\b": FileKind("a KML track", _TRACK),
    rb"(?=<).*<gpx\b": FileKind("a GPX track", _TRACK),
    rb"(?=<).*(?i:<!doctype html|<html\b)": FileKind(
        "a web page", "Download the file itself, not the page that shows it."
    ),
    rb"<[?!]|<[\w:]+[^<>]*>\s*<": FileKind("an XML file"),
    rb"\{\\rtf": FileKind("rich text (RTF)", "Save it as plain text."),
    rb"(\s*+#[^\n]*+)*+\s*QGC WPL \d": MISSION,
    # A plan's keys may be in any order, so only those of its first item may be in the head.
    rb'\{.*("fileType"\s*:\s*"(Plan|Mission)"|"(plannedHomePosition|doJumpId)"\s*:)': MISSION,
    rb'\{.*"type"\s*:\s*"(Feature|FeatureCollection|(Multi)?Polygon)"': FileKind(
        "a GeoJSON file", OTHER_FILE
    ),
    rb'\{\s*["}]|\[\s*(\{|\[\s*[-\d"\[]|"[^"\n]*"\s*,|-?[\d.]+\s*,)': FileKind("a JSON file"),
    rb"([^\n]*\n)?\$(G[A-Z]{4}|P[A-Z]{3,}),": FileKind("a recording of NMEA sentences", _TRACK),
    rb"A\w{3}[^\n]*\n.*HFDTE": FileKind("an IGC flight record", _TRACK),
    rb"[^\n]*RINEX VERSION": FileKind("a RINEX file of raw GNSS data", _TRACK),
    rb"(.*\n)?format_version *=": SETTINGS,
}
# A zip archive shows what it is by the names within it.
_ZIPPED = {
    r"xl/workbook\.xml": WORKBOOK,
    r"xl/workbook\.bin": FileKind("a binary Excel workbook (.xlsb)", _SAVE_SHEET),
    r"content\.xml": FileKind("an OpenDocument file (.ods)", _SAVE_SHEET),
    r"Index/Document\.iwa": FileKind("an Apple Numbers file", _SAVE_SHEET),
    r"word/document\.xml|ppt/presentation\.xml": FileKind("a Word or PowerPoint file", OTHER_FILE),
    r".*\.kml": FileKind("a KMZ track", _TRACK),
    r".*\.npy": FileKind("a NumPy archive (.npz)"),
    r".*": FileKind("a zip archive", "Unpack it, and name the file within it."),
}


def file_kind(path: Path) -> FileKind | None:
    """None for text that may be a table. The patterns are loose, so try to read the file first."""
    head = read_head(path)
    if head.startswith(ZIP_MARK):
        return _zipped_kind(path)
    # Without its byte-order mark and zeros, UTF-16 in Latin letters is ASCII.
    text = b"" if is_binary(head) else head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
    for content, kinds in ((head, _BINARY), (text, _TEXT)):
        for pattern, kind in kinds.items():
            if re.match(pattern, content, re.DOTALL):
                return kind
    # A line of text before the first zero means a table with a damaged stretch.
    is_text = re.match(rb"[^\x00-\x08\x0e-\x1f]{5,}\n", head)
    return UNKNOWN_BINARY if is_binary(head) and not is_text else None


def _zipped_kind(path: Path) -> FileKind:
    try:
        names = zipfile.ZipFile(io.BytesIO(read_bytes(path))).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return _ZIP._replace(name=f"{_ZIP.name} that is cut short or damaged")
    kinds = (k for pattern, k in _ZIPPED.items() if any(re.fullmatch(pattern, n) for n in names))
    return next(kinds, _ZIP)
