"""A flat chart of a part of the Earth, with the same scale in every direction."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Complex
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import ArrayLike

from jaxnav.earth._wgs84 import ECCENTRICITY_SQUARED, SEMI_MAJOR_AXIS
from jaxnav.report._axes import REFERENCE_COLOUR

Places = Complex[np.ndarray, " places"]
"""Metres east of a chart's origin, plus i times metres north."""

_SIDES = (1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j, 1 + 0j, -1 + 0j, 1j, -1j)
_LABEL_GAPS = (12, 26, 40)  # points
_LABEL: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8.5, "zorder": 9}
_LEADER: dict[str, Any] = {"color": "#56616f", "linewidth": 0.6, "zorder": 4}
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.0}
_MARGIN, _LEAST_WIDTH, _WIDEST_IN_METRES = 1.2, 40.0, 3000.0


class Projection:
    """The plane that touches the WGS84 ellipsoid at a latitude and a longitude in degrees."""

    def __init__(self, latitude: float, longitude: float) -> None:
        self.latitude, self.longitude = latitude, (longitude + 180) % 360 - 180

    def __call__(self, rows: pd.DataFrame, prefix: str = "") -> Places:
        """From `latitude_deg` and `longitude_deg` after `prefix`. NaN on the Earth's far side."""
        angles = np.radians(rows[[f"{prefix}latitude_deg", f"{prefix}longitude_deg"]].to_numpy())
        latitude, longitude = np.where(np.isfinite(angles), angles, np.nan).T
        longitude, origin = longitude - np.radians(self.longitude), np.radians(self.latitude)
        (axis, polar), (origin_axis, origin_polar) = _meridian(latitude), _meridian(origin)
        outward = axis * np.cos(longitude)
        north = np.cos(origin) * (polar - origin_polar) - np.sin(origin) * (outward - origin_axis)
        visible = np.cos(origin) * outward + np.sin(origin) * polar > 0
        return np.where(visible, axis * np.sin(longitude) + 1j * north, np.nan)

    def __str__(self) -> str:
        north, east = "NS"[int(self.latitude < 0)], "EW"[int(self.longitude < 0)]
        return f"{abs(self.latitude):.4f}° {north}, {abs(self.longitude):.4f}° {east}"


def _meridian(latitude: Any) -> tuple[Any, Any]:
    """The distances of a point on the ellipsoid from its axis, and from the equator's plane."""
    normal = SEMI_MAJOR_AXIS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    return normal * np.cos(latitude), normal * (1 - ECCENTRICITY_SQUARED) * np.sin(latitude)


def extent(places: Places) -> float:
    """The longer side of the box around the known places."""
    known = places[np.isfinite(places)]
    return float(max(np.ptp(known.real), np.ptp(known.imag))) if len(known) else 0.0


def within_reach(core: Places, others: Sequence[Places], reach: float) -> Places:
    """`core`, and those of `others` that are not so far from it that they would dwarf it."""
    core = core[np.isfinite(core)]
    if not len(core):
        return np.concatenate(others)
    farthest, rest = (0.75 + reach) * max(extent(core), _LEAST_WIDTH), np.concatenate(others)
    return np.r_[core, rest[np.abs(rest - _middle(core)) <= farthest]]


def fitting_shape(places: Places) -> float:
    """The height over the width of a page-wide chart that wastes little room on these places."""
    known = places[np.isfinite(places)]
    ratio = np.ptp(known.imag) / max(np.ptp(known.real), 1.0) if len(known) else 0.0
    return float(np.clip(ratio, 0.45, 0.85))


def _middle(places: Places) -> complex:
    x, y = places.real, places.imag
    return complex(x.min() + x.max(), y.min() + y.max()) / 2


def _overlap(offset: complex, half: complex) -> bool:
    return abs(offset.real) < half.real and abs(offset.imag) < half.imag


class Chart:
    """A panel that shows all of `places`, and is `shape` times as high as wide. North is up.

    It is about `inches` wide on the page.
    """

    def __init__(self, axes: Axes, places: Places, shape: float, inches: float) -> None:
        places = places[np.isfinite(places)] if np.isfinite(places).any() else np.zeros(1, complex)
        self.axes, self._middle, self._points = axes, _middle(places), 72 * inches
        self.width = _MARGIN * max(np.ptp(places.real), np.ptp(places.imag) / shape, _LEAST_WIDTH)
        self._half = self.width * complex(1, shape) / 2
        low, high = self._middle - self._half, self._middle + self._half
        axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
        axes.spines[:].set(visible=True, color="#9aa3ad")
        self._unit, self._metres = ("km", 1000) if self.width > _WIDEST_IN_METRES else ("m", 1)
        self._add_scale_and_north()

    def name_axes(self) -> None:
        self.axes.set(xlabel=f"East ({self._unit})", ylabel=f"North ({self._unit})")
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_major_formatter(lambda x, _: f"{x / self._metres:zg}".replace("-", "−"))

    def plot(self, places: ArrayLike, *form: str, **style: Any) -> None:
        self.axes.plot(np.real(places), np.imag(places), *form, **style)

    def join(self, starts: Places, ends: Places, **style: Any) -> None:
        """A line from each start to its end."""
        self.plot(np.column_stack([starts, ends, np.nan * starts]).ravel(), **style)

    def circles(self, centres: Places, radii: ArrayLike, **style: Any) -> None:
        ring = np.r_[np.exp(2j * np.pi * np.linspace(0, 1, 121)), np.nan]
        self.plot((centres[:, None] + np.outer(np.asarray(radii), ring)).ravel(), **style)

    def outline(self, other: "Chart") -> None:
        """Show which part of this chart another one covers."""
        half = other._half
        corners = np.array([half, half.conjugate(), -half, -half.conjugate(), half])
        self.plot(other._middle + corners, color="#9aa3ad", linewidth=0.8)

    def held(self, places: Places) -> Places:
        """Each place or, if it is off the chart, the point on the chart's edge towards it."""
        offsets = places - self._middle
        beyond = np.maximum(
            abs(offsets.real) / self._half.real, abs(offsets.imag) / self._half.imag
        )
        return self._middle + offsets / np.maximum(beyond / 0.97, 1)

    def label(self, places: Places, texts: Sequence[str], others: Places) -> None:
        """Write each text beside its place, away from the same element of `others` if it can.

        A text is left out if it would cover an earlier one, or any of these places.
        """
        point = self.width / self._points
        between = np.linspace(places, np.where(np.isfinite(others), others, places), 5).ravel()
        taken = [(each, point * (3 + 3j)) for each in between]
        for place, text, other in zip(places, texts, others, strict=True):
            half = point * complex(2.7 * len(text), 6)
            away = place - other if np.isfinite(other) else 1 + 1j
            sides = sorted(_SIDES, key=lambda side: -(side / abs(side) * np.conj(away)).real)
            for gap, side in itertools.product(_LABEL_GAPS, sides):
                middle = (
                    place
                    + gap * point * side
                    + complex(side.real * half.real, side.imag * half.imag)
                )
                inside = _overlap(middle - self._middle, self._half - half)
                if inside and not any(_overlap(middle - at, half + size) for at, size in taken):
                    taken.append((middle, half))
                    self.plot([place, place + gap * point * side], **_LEADER)
                    self.axes.text(middle.real, middle.imag, text, _LABEL, bbox=_BACKING)
                    break

    def _add_scale_and_north(self) -> None:
        axes = self.axes
        length = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, self.width)[1]
        words = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        bar = AnchoredSizeBar(
            axes.transData,
            length,
            words,
            "lower left",
            size_vertical=2.5 * self.width / self._points,
            pad=0.3,
        )
        bar.patch.set(edgecolor="none", alpha=0.8)
        axes.add_artist(bar).set_zorder(10)
        axes.annotate(
            "N",
            (1, 1),
            (0, -32),
            xycoords=axes.transAxes + ScaledTranslation(-0.2, -0.07, axes.figure.dpi_scale_trans),
            textcoords="offset points",
            ha="center",
            arrowprops={"arrowstyle": "-|>", "color": REFERENCE_COLOUR},
            bbox=_BACKING,
            zorder=10,
        )
