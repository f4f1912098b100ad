"""Keeping each finished block of a campaign in its folder, until `results.nc` holds them all."""

import contextlib
import hashlib
import inspect
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from jaxnav._checksum import code_sha256
from jaxnav._errors import InputError, warn
from jaxnav._files import prepare_folder
from jaxnav.campaign._executor import Members
from jaxnav.campaign._identity import Identity
from jaxnav.campaign._results import FORMAT_VERSION, write_dataset
from jaxnav.navigators._interface import Navigator

_RESULTS, _BLOCKS, _BLOCK_NAMES = "results.nc", "blocks", "members-*.nc"
_UNREADABLE = OSError, ValueError, LookupError, RuntimeError
_CURE = "Choose another --out, or give --overwrite to replace it."


class Store:
    """A block is a result file of some members. Without a folder they are only kept in memory."""

    def __init__(
        self, folder: Path | None, identity: Identity, methods: Sequence[type], members: int
    ) -> None:
        self._folder, self._identity, self._members = folder, identity, members
        self._users_classes = [
            kind
            for method in methods
            for kind in method.__mro__[: method.__mro__.index(Navigator)]
            if not kind.__module__.startswith("jaxnav.")
        ]
        self._code = _code_of(self._users_classes)
        self._parts: list[xr.Dataset] = []

    def resume(self, overwrite: bool) -> None:
        """Take up what the folder holds of this campaign. Any other is refused, or overwritten."""
        if self._folder is None:
            return
        prepare_folder(self._folder)
        if (path := self._folder / _RESULTS).exists():
            results, objection = self._read(path)
            if objection and not overwrite:
                raise InputError(f"{path}: {objection}. {_CURE}")
            # A user's class can depend on more than its source, so it is flown again.
            if not objection and self._has_this_code(results) and not self._users_classes:
                self._parts.append(results)
        for path in self._block_files():
            block, objection = self._read(path)
            if not block:
                warn(f"{path}: {objection}, so its members are flown again.")
            elif not objection and self._has_this_code(block):
                self._parts.append(block)
            elif overwrite:
                path.unlink()
            else:
                objection = objection or "was flown by another version of jaxnav or of a method"
                raise InputError(f"{path}: {objection}. {_CURE}")

    @property
    def missing(self) -> Members:
        done = [member for part in self._parts for member in part["member"].values]
        return np.setdiff1d(np.arange(self._members), done)

    def add(self, block: xr.Dataset) -> None:
        block = block.assign_attrs(code_sha256=self._code)
        self._parts.append(block)
        if self._folder is not None:
            first, last = block["member"].values[[0, -1]]
            (self._folder / _BLOCKS).mkdir(exist_ok=True)
            write_dataset(block, self._folder / _BLOCKS / f"members-{first:06}-{last:06}.nc")

    def finish(self) -> xr.Dataset:
        """All members. The blocks' files go only once `results.nc` is safe."""
        results = _joined(self._parts, self._members)
        if self._folder is not None:
            write_dataset(results, self._folder / _RESULTS)
            # With those that a killed run had only begun to write.
            for path in self._block_files(f"*{_BLOCK_NAMES}"):
                path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                (self._folder / _BLOCKS).rmdir()
        return results

    def _block_files(self, pattern: str = _BLOCK_NAMES) -> list[Path]:
        assert self._folder is not None
        return sorted((self._folder / _BLOCKS).glob(pattern))

    def _has_this_code(self, results: xr.Dataset) -> bool:
        return results.attrs.get("code_sha256") == self._code

    def _read(self, path: Path) -> tuple[xr.Dataset, str | None]:
        """Its content, which is empty if unreadable, and why it does not belong to this run."""
        try:
            results = xr.load_dataset(path, engine="h5netcdf", decode_timedelta=False)
            if results.attrs["format_version"] > FORMAT_VERSION:
                return results, "is from a newer jaxnav"
            differences = list(self._identity.differences(Identity.of(results)))
        except _UNREADABLE:
            return xr.Dataset(), "is damaged, or not the result of a campaign"
        if differences:
            return results, f"is of another campaign: {'; '.join(differences[:3])}"
        if (last := int(results["member"].max())) >= self._members:
            return results, f"holds member {last}, which --members {self._members} would lose"
        return results, None


def refuse_to_replace_a_campaign(folder: Path) -> None:
    """Other commands write files of the same names, and a campaign may have taken hours."""
    path = folder / _RESULTS
    try:
        with xr.open_dataset(path, engine="h5netcdf", decode_cf=False) as results:
            is_campaign = "navigator" in results.dims
    except _UNREADABLE:
        return
    if is_campaign:
        raise InputError(f"{folder}: holds the results of a campaign. Choose another --out.")


def _code_of(users_classes: Sequence[type]) -> str:
    digest = hashlib.sha256(code_sha256().encode())
    for kind in users_classes:
        for member in vars(kind).values():
            if isinstance(member, int | float):
                digest.update(repr(member).encode())
            # A class in a notebook has no source, but its functions have.
            with contextlib.suppress(OSError, TypeError):
                digest.update(inspect.getsource(getattr(member, "fget", member)).encode())
    return digest.hexdigest()


def _joined(parts: list[xr.Dataset], members: int) -> xr.Dataset:
    """It empties the list as it goes, so that the results are not in memory twice."""
    whole = parts[0].drop_dims("member").drop_encoding().assign_coords(member=np.arange(members))
    names = [name for name, each in parts[0].data_vars.items() if "member" in each.dims]
    for name in names:
        like = parts[0][name]
        shape = tuple((dict(like.sizes) | {"member": members}).values())
        whole[name] = like.dims, np.empty(shape, like.dtype), like.attrs
    while parts:
        part = parts.pop()
        for name in names:
            whole.variables[name][{"member": part["member"].values}] = part.variables[name]
    return whole
