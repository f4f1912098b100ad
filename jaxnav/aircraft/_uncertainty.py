"""Uncertainty models (4.1.5): how wrong an identified model is, and the files that say so."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError, suggestion
from jaxnav.aircraft._delta import DELTA_NAMES
from jaxnav.aircraft._file import BUILTIN_FOLDER
from jaxnav.aircraft._linear import LinearModel
from jaxnav.aircraft._schema import AircraftFile
from jaxnav.arrays import correlation_matrix, covariance_root
from jaxnav.files._schema import parse_toml, validate

FORMAT_VERSION = 1
BUILTIN = {kind: BUILTIN_FOLDER / f"twin-{kind}.nc" for kind in ("optimistic", "conservative")}
VECTOR, MATRIX = ("coefficient",), ("coefficient", "other_coefficient")
_UNITS = ["1"] * 20 + ["N", "N", "N m", "N m"]
_REMAKE = "Make it again with `jaxnav-sysid uncertainty`."
# What rounding to float32 can do to a correlation matrix.
_ROUNDING = 1e-5


@dataclasses.dataclass(frozen=True, eq=False)
class Uncertainty:
    """The distribution of the Δ-coefficients that identification leaves on a model."""

    mean: Float[np.ndarray, " 24"]
    covariance: Float[np.ndarray, "24 24"]
    linear: LinearModel | None
    """The model that they are added to, if not the aircraft's own."""
    aircraft: AircraftFile | None

    @property
    def sigma(self) -> Float[np.ndarray, " 24"]:
        return np.sqrt(np.diagonal(self.covariance))

    def root(self) -> Float[np.ndarray, "24 24"]:
        return covariance_root(self.covariance)

    def suits(self, aircraft: AircraftFile) -> bool:
        """Whether it was made for this airframe. The load may differ."""
        return self.aircraft is None or _airframe(self.aircraft) == _airframe(aircraft)


def uncertainty_dataset(mean: ArrayLike, covariance: ArrayLike) -> xr.Dataset:
    """Start an uncertainty file (4.1.5) from the distribution of the Δ-coefficients.

    Args:
        mean: Shape [24], in the order of `DELTA_NAMES`.
        covariance: Shape [24, 24].

    Returns:
        `delta_mean` along `coefficient`, `delta_covariance` along that and `other_coefficient`,
        and the attribute `format_version`. A scenario reads it as a NetCDF file once it also has
        the attribute `structure = "aircraft"`.
    """
    return xr.Dataset(
        {
            "delta_mean": (VECTOR, np.asarray(mean), {"units": "coefficient_unit"}),
            "delta_covariance": (MATRIX, np.asarray(covariance), {"units": "coefficient_unit^2"}),
        },
        coords={
            **{name: list(DELTA_NAMES) for name in MATRIX},
            "coefficient_unit": (VECTOR, _UNITS),
        },
        attrs={"format_version": FORMAT_VERSION},
    )


def locate_uncertainty(name: str, beside: Path, other_names: Sequence[str]) -> Path:
    if name in BUILTIN:
        return BUILTIN[name]
    path = beside / os.path.expanduser(name)
    if not path.is_file():
        hint = suggestion(name, [*other_names, *BUILTIN])
        raise InputError(f"'{path}' is neither an uncertainty file nor a built-in choice. {hint}")
    return path


def read_uncertainty(path: Path) -> Uncertainty:
    file = _load(path)
    version, structure = file.attrs.get("format_version", 0), str(file.attrs.get("structure"))
    if isinstance(version, int | float | np.number) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version}, but this jaxnav reads up to {FORMAT_VERSION}. "
            "Upgrade jaxnav."
        )
    if not np.array_equal(version, 1) or structure not in ("aircraft", "linear"):
        raise InputError(
            f"{path}: not an uncertainty file, which has the attributes format_version = 1 and "
            f'structure = "aircraft" or "linear". {_REMAKE}'
        )
    linear, aircraft = None, _aircraft(path, file.attrs.get("aircraft"))
    if structure == "linear":
        if aircraft is None:
            raise InputError(f"{path}: a linear model needs the attribute aircraft. {_REMAKE}")
        least = float(_values(path, file, "lift_at_least_drag", ()))
        linear = LinearModel(_values(path, file, "nominal", VECTOR), least)
    covariance = _values(path, file, "delta_covariance", MATRIX)
    _check_covariance(path, covariance)
    mean = _values(path, file, "delta_mean", VECTOR)
    return Uncertainty(mean, covariance, linear, aircraft)


def _load(path: Path) -> xr.Dataset:
    try:
        with path.open("rb") as opened:
            classic = opened.read(3) == b"CDF"
        return xr.load_dataset(path, engine="scipy" if classic else "h5netcdf", decode_times=False)
    except (OSError, ValueError, LookupError, TypeError, RuntimeError):
        raise InputError(f"{path}: not a NetCDF file, or a damaged one. {_REMAKE}") from None


def _values(path: Path, file: xr.Dataset, name: str, dimensions: tuple[str, ...]) -> np.ndarray:
    array = file.get(name)
    if array is None or set(array.dims) != set(dimensions) or array.dtype.kind not in "fiu":
        raise InputError(f"{path}: needs numbers named '{name}' along {dimensions}. Add them.")
    for dimension in dimensions:
        labels = array[dimension].values
        names = [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in labels]
        if sorted(names) != sorted(DELTA_NAMES):
            odd = sorted(set(names) ^ set(DELTA_NAMES)) or "some twice"
            raise InputError(
                f"{path}: {dimension} must name each of the 24 Δ-coefficients once, and differs "
                f"in {odd}. Correct the names."
            )
        array = array.isel({dimension: [names.index(each) for each in DELTA_NAMES]})
    values = array.transpose(*dimensions).values.astype(float)
    if not np.isfinite(values).all():
        raise InputError(f"{path}: {name} holds values that are not finite. {_REMAKE}")
    return values


def _check_covariance(path: Path, covariance: Float[np.ndarray, "24 24"]) -> None:
    scaled = correlation_matrix(covariance)
    if np.abs(scaled - scaled.T).max() > _ROUNDING or np.linalg.eigvalsh(scaled)[0] < -_ROUNDING:
        raise InputError(
            f"{path}: delta_covariance is not symmetric and positive semi-definite. {_REMAKE}"
        )


def _aircraft(path: Path, text: object) -> AircraftFile | None:
    if text is None:
        return None
    place = f"{path}, attribute aircraft"
    try:
        content = parse_toml(str(text), place)
    except InputError:
        raise InputError(f"{path}: the attribute aircraft is not TOML. {_REMAKE}") from None
    return validate(AircraftFile, content, place)


def _airframe(file: AircraftFile) -> tuple[object, ...]:
    geometry = file.geometry.model_dump(exclude={"imu_m"})
    engines = [engine.model_dump(exclude={"fuel_flow_kg_h"}) for engine in file.engines]
    return geometry, file.aerodynamics.model_dump(), engines
