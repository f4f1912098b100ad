"""Which column of the flight table a channel's name suggests."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from jaxnav.flights._columns import TIME, column_named
from jaxnav.flights._units import find_unit

_ACCEL = r"acc(el(eration|erometer)?)?|accl"
_GYRO = r"gyro?s?|gyroscope|omega"
_MAG = r"mag(n|netic|netometer|field)?"
_GNSS = r"gps|gnss|rtk|ublox"
_HEIGHT = r"alt(itude)?|height|hgt|h|msl|hmsl"
_VELOCITY = r"v|vel(ocity)?|speed|spd"
_AIRSPEED = r"airspeed|aspd|arsp"
_AXES = {
    "x": ("x|1st", "long(itudinal)?|f(or)?w(ar)?d", "roll", "p"),
    "y": ("y|2nd", "lat(eral)?|side", "pitch", "q"),
    "z": ("z|3rd", "norm(al)?", "yaw", "r"),
}

# For each column, its spellings from the surest down. A spelling has a pattern for each word.
_SPELLINGS: dict[str, list[str]] = {
    TIME: [r"time(stamp)?|zeit|temps|elapsed", r"t|ts|clock|utc|sec(ond)?s?|millis|micros"],
    "baro_altitude_m": [
        rf"baro(metric|meter)?|b|press(ure)?|p|d?adc {_HEIGHT}",
        r"palt|hp|baro(meter)?",
        r"static|baro|abs(olute)? p|press(ure)?",
        r"ps|pstatic|pressure",
        _HEIGHT,
    ],
    "true_airspeed_m_s": [r"k?tas|vtas|vtrue", rf"true {_AIRSPEED}|speed"],
    "indicated_airspeed_m_s": [r"k?[ic]as|v[ic]as", rf"{_AIRSPEED}|pitot", r"air speed"],
    "air_temperature_k": [r"oat|sat", r"air|outside|ambient|static temp(erature)?"],
    "magnetic_heading_deg": [rf"{_MAG}|compass heading|hdg", r"compass|mh", r"heading|hdg"],
    "angle_of_attack_rad": [r"aoa|alpha|alfa", r"ao a", r"angle attack"],
    "sideslip_rad": [r"sideslip|aoss?|ssa|beta", r"ao ss?", r"side slip"],
    "roll_rad": [r"roll|bank|phi"],
    "pitch_rad": [r"pitch|theta"],
    "heading_rad": [r"true heading|hdg", r"psi"],
    "aileron_rad": [r"ail(eron)?s?", r"da", r"delta|d a"],
    "elevator_rad": [r"delta|d e", r"elev(ator)?|ele", r"de"],
    "rudder_rad": [r"rud(der|d)?", r"dr", r"delta|d r"],
    "flap_rad": [r"flaps?", r"df", r"delta|d f"],
    "throttle": [
        r"d?thr(ottle|ot|o|tl)?",
        r"delta t",
        r"n1|pla|tla",
        "power|thrust lever",
        "fan speed",
    ],
    "gnss_latitude_deg": [rf"{_GNSS} lat(itude)?", r"lat(itude|p)?"],
    "gnss_longitude_deg": [rf"{_GNSS} lon(g|gitude)?|lng", r"lon(gitude|p)?|lng", "long"],
    "gnss_height_m": [rf"{_GNSS}|ellipsoid(al)? {_HEIGHT}", r"alt(itude)?"],
}
for _axis, (_letter, _direction, _turn, _rate) in _AXES.items():
    _SPELLINGS |= {
        f"accel_{_axis}_m_s2": [f"{_ACCEL} {_letter}|{_direction}", f"[afn] {_axis}"],
        f"gyro_{_axis}_rad_s": [
            f"{_GYRO} {_letter}|{_turn}|{_rate}",
            f"{_turn}|{_rate}|{_letter} rate|speed",
            f"angular {_letter}",
            f"[gw] {_axis}",
            _rate,
        ],
        f"mag_{_axis}_nT": [f"{_MAG} {_letter}", f"[mhb] {_axis}"],
    }
# Flight recorders have short names for the accelerations, and "LONG" is one of them.
for _axis, _word in {"x": "longg?", "y": "latg", "z": "vrtg"}.items():
    _SPELLINGS[f"accel_{_axis}_m_s2"].append(_word)
_SPELLINGS["accel_z_m_s2"].append(f"{_ACCEL} vert(ical)?")
for _axis, _word in {"n": "north|1st", "e": "east|2nd", "d": "down|3rd"}.items():
    _SPELLINGS[f"gnss_v{_axis}_m_s"] = [
        f"{_GNSS} {_VELOCITY} {_axis}|{_word}",
        f"{_VELOCITY} {_axis}|{_word}",
    ]

# A channel with one of these words is about the quantity, and is not the quantity.
_OTHER_THING = re.compile(
    r"bias|err(or)?|std|sd|sigma|var(iance)?|cov|accuracy|status|valid|flag|count|trim|offset|"
    r"rate|dot|target|sp|setpoint|des(ired)?|ref|home|wind|force|current|visible|used|num|"
    r"selected|sel|max(imum)?|limit|radio|radar|cabin|density|total|oil|pedal|switch|warning|"
    rf"{_ACCEL}"
)
_SECOND_HAND = re.compile(r"cmd|command(ed)?|in|input|stick|rc|filt(ered)?|est(imated?)?|ekf|nav")
# With one of these words, a channel is another column's.
_OTHER_COLUMN = {
    "gnss_height_m": r"baro(metric)?|press(ure)?",
    "baro_altitude_m": rf"{_GNSS}|impact|dynamic|diff(erential)?",
    "indicated_airspeed_m_s": r"true",
    "magnetic_heading_deg": r"true",
    **dict.fromkeys(
        ("roll_rad", "pitch_rad"),
        rf"{_GYRO}|{_VELOCITY}|prop(eller)?|blade|control|servo|wheel|column|{_SECOND_HAND.pattern}",
    ),
}
_JOINED = (
    rf"({_ACCEL}|{_GYRO}|{_MAG}|[afngwmhb])([xyz])",
    rf"([xyz])({_ACCEL}|{_GYRO}|{_MAG})",
    r"(v|vel)([ned])",
    r"(roll|pitch|yaw)(rate|speed)",
    rf"({_GNSS}|baro)(.+)",
)


class Mismatch(NamedTuple):
    """Less is likelier."""

    against_description: bool
    """Only the name fits, and not what the file says that the channel is."""
    second_hand: bool
    spelling: int
    spare_words: int


class Candidate(NamedTuple):
    mismatch: Mismatch
    name: str


def candidates(
    names: Iterable[str], labels: Mapping[str, str], descriptions: Mapping[str, str]
) -> dict[str, list[Candidate]]:
    """For each column, the channels that a name, label or description suggests, the best first."""
    found: dict[str, list[Candidate]] = {}
    for name in names:
        for column in _SPELLINGS:
            named = _best_match(labels.get(name, name), column)
            described = name in descriptions and _best_match(descriptions[name], column)
            named = named and named._replace(against_description=name in descriptions)
            if mismatch := described or named:
                found.setdefault(column, []).append(Candidate(mismatch, name))
    return {column: sorted(each) for column, each in found.items()}


def _best_match(text: str, column: str) -> Mismatch | None:
    if column_named(text) == column:
        return Mismatch(False, False, -1, 0)
    words = _words(split_unit(text, column)[0])
    if column in _OTHER_COLUMN and any(re.fullmatch(_OTHER_COLUMN[column], w) for w in words):
        return None
    mismatches = (
        _match_words(words, each.split(), rank) for rank, each in enumerate(_SPELLINGS[column])
    )
    return min(filter(None, mismatches), default=None)


def split_unit(name: str, column: str) -> tuple[str, str | None]:
    """The name without a unit at its end, and that unit if the column can have it."""
    name = name[-100:]
    if (bracketed := re.fullmatch(r"(.+?)\s*[\[(]([^,\[(]*)[\])]\s*", name)) and (
        not bracketed[2].isdigit()
    ):
        return bracketed[1], find_unit(bracketed[2], column)
    for mark in list(re.finditer(r"[ _,]+|(?<=[a-z])(?=[A-Z])", name))[-3:]:
        ending = name[mark.end() :].replace("_", "/")
        if mark.start() and not ending.isdigit() and (unit := find_unit(ending, column)):
            return name[: mark.start()], unit
    return name, None


@functools.lru_cache(maxsize=16)
def _words(name: str) -> list[str]:
    # A matrix's columns count from 1 in MATLAB, and an array's from 0 elsewhere.
    ordinals = ["1st", "2nd", "3rd"]
    for index, ordinal in enumerate(ordinals):
        name = re.sub(rf"\(:,{index + 1}\)|\({index + 1},:\)|\[{index}\]", f" {ordinal}", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", name).lower()
    words = []
    for word in re.findall(rf"{'|'.join(ordinals)}|\bn1|(?<=_)n1|\.|[^\W\d_]+", name):
        joined = next(filter(None, (re.fullmatch(pattern, word) for pattern in _JOINED)), None)
        whole = word.startswith("barom")
        words += [word] if whole or not joined else [joined[1], word[len(joined[1]) :]]
    return words


def _match_words(words: list[str], patterns: list[str], rank: int) -> Mismatch | None:
    spare = list(words)
    for pattern in patterns:
        word = next((word for word in reversed(spare) if re.fullmatch(pattern, word)), None)
        if word is None:
            return None
        spare.remove(word)
    # One letter means something only by itself: `imu.p`, but not `p_static` or `engine_r`.
    lone_letter = len(patterns) == 1 and len(word or "") == 1
    if lone_letter and (words[-1] != word or words[-2:-1] not in ([], ["."], ["imu"])):
        return None
    if any(map(_OTHER_THING.fullmatch, spare)):
        return None
    return Mismatch(False, any(map(_SECOND_HAND.fullmatch, spare)), rank, len(spare))
