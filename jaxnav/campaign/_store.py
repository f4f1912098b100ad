"""Keeping each finished block of a campaign in its folder, until `results.nc` holds them all."""

import contextlib
import hashlib
import inspect
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxnav._errors import InputError, warn
from jaxnav.campaign._checked_files import Checksum, verify_checksum
from jaxnav.campaign._identity import Identity
from jaxnav.campaign._results import FORMAT_VERSION, write_dataset
from jaxnav.campaign.executors._executor import Members
from jaxnav.files._checksum import code_sha256
from jaxnav.files._content import prepare_folder
from jaxnav.simulation._fingerprint import classes_in, numbers_sha256

_RESULTS, _BLOCKS, _BLOCK_NAMES = "results.nc", "blocks", "members-*.nc"
VARIANTS = "variants"
"""The folder in which each variant of a campaign has a folder of its own."""
_LIBRARIES = "jaxnav", "jax", "equinox", "builtins", "typing", "functools", "abc", "collections"
_UNREADABLE = OSError, ValueError, LookupError, RuntimeError
OVERWRITE_CURE = "Choose another --out, or give --overwrite to replace it."

_DAMAGED = "is damaged, or not the result of a campaign"
_UNCHECKED = "has no checksum, as if an earlier jaxnav or another program had written it"


class _Stored(NamedTuple):
    """A result file that was found in the folder."""

    results: xr.Dataset | None
    """None if it is damaged."""
    objection: str | None
    """Why it does not belong to this run."""
    is_checked: bool = False


class Store:
    """A block is a result file of some members. Without a folder they are only kept in memory."""

    def __init__(
        self, folder: Path | None, identity: Identity, given: Sequence[Any], members: int
    ) -> None:
        """`given` are the methods' classes, and any pytrees that a user has built."""
        self._folder, self._identity, self._members = folder, identity, members
        objects = [each for each in given if each is not None and not isinstance(each, type)]
        self._users_classes = [
            base
            for kind in (*(each for each in given if isinstance(each, type)), *classes_in(objects))
            for base in kind.__mro__
            if base.__module__.partition(".")[0] not in _LIBRARIES
        ]
        self._code = _code_of(self._users_classes, objects)
        self._parts: list[xr.Dataset] = []

    def resume(self, overwrite: bool) -> None:
        """Take up what the folder holds of this campaign. Any other is refused, or overwritten."""
        if self._folder is None:
            return
        if os.path.lexists(self._folder / _BLOCKS):
            prepare_folder(self._folder / _BLOCKS)
        if (path := self._folder / _RESULTS).exists():
            self._resume_results(path, overwrite)
        for path in self._block_files():
            self._resume_block(path, overwrite)

    @property
    def missing(self) -> Members:
        done = [member for part in self._parts for member in part["member"].values]
        return np.setdiff1d(np.arange(self._members), done)

    def add(self, block: xr.Dataset) -> None:
        block = block.assign_attrs(code_sha256=self._code)
        if self._folder is not None:
            first, last = block["member"].values[[0, -1]]
            (self._folder / _BLOCKS).mkdir(exist_ok=True)
            path = self._folder / _BLOCKS / f"members-{first:06}-{last:06}.nc"
            write_dataset(block, path, checksum=True)
        self._parts.append(block)

    def finish(self) -> xr.Dataset:
        """All members. The blocks' files go only once `results.nc` is safe."""
        results = _join(self._parts, self._members)
        if self._folder is not None:
            write_dataset(results, self._folder / _RESULTS, checksum=True)
            # With those that a killed run had only begun to write.
            for path in self._block_files(f"*{_BLOCK_NAMES}"):
                path.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                (self._folder / _BLOCKS).rmdir()
        return results

    def _resume_results(self, path: Path, overwrite: bool) -> None:
        results, objection, is_checked = self._read(path)
        if results is None or objection:
            if not overwrite:
                raise InputError(f"{path}: {objection}. {OVERWRITE_CURE}")
        elif not is_checked:
            warn(f"{path}: {_UNCHECKED}, so its members are flown again.")
        # A user's class can depend on more than its source, so it is flown again.
        elif self._has_this_code(results) and not self._users_classes:
            self._parts.append(results)

    def _resume_block(self, path: Path, overwrite: bool) -> None:
        block, objection, is_checked = self._read(path)
        is_ours = block is not None and not objection and self._has_this_code(block)
        if block is None or (is_ours and not is_checked):
            warn(f"{path}: {objection or _UNCHECKED}, so its members are flown again.")
        elif is_ours:
            self._parts.append(block)
        elif overwrite:
            path.unlink()
        else:
            objection = objection or "was flown by another version of jaxnav or of a method"
            raise InputError(f"{path}: {objection}. {OVERWRITE_CURE}")

    def _block_files(self, pattern: str = _BLOCK_NAMES) -> list[Path]:
        assert self._folder is not None
        return sorted((self._folder / _BLOCKS).glob(pattern))

    def _has_this_code(self, results: xr.Dataset) -> bool:
        return results.attrs.get("code_sha256") == self._code

    def _read(self, path: Path) -> _Stored:
        try:
            if (checksum := verify_checksum(path)) is Checksum.DIFFERS:
                return _Stored(None, "is damaged, as its checksum shows")
            results = xr.load_dataset(path, engine="h5netcdf", decode_timedelta=False)
            return _Stored(results, self._objection(results), checksum is Checksum.MATCHES)
        except _UNREADABLE:
            return _Stored(None, _DAMAGED)

    def _objection(self, results: xr.Dataset) -> str | None:
        if results.attrs["format_version"] > FORMAT_VERSION:
            return "is from a newer jaxnav"
        if differences := list(self._identity.differences(Identity.of(results))):
            return f"is of another campaign: {'; '.join(differences[:3])}"
        if (last := int(results["member"].max())) >= self._members:
            return f"holds member {last}, which --members {self._members} would lose"
        return None


def record_files(folder: Path) -> list[Path]:
    """Return the files in which a campaign there has its members, finished or not."""
    results = [folder / _RESULTS] if os.path.lexists(folder / _RESULTS) else []
    return results + sorted((folder / _BLOCKS).glob(f"*{_BLOCK_NAMES}"))


def variant_folders(folder: Path) -> list[Path]:
    """Return the folders of the variants there that have any members. No link is followed."""
    named = sorted((folder / VARIANTS).glob("*-" + "[0-9a-f]" * 8))
    return [each for each in named if not each.is_symlink() and record_files(each)]


def refuse_to_replace_a_campaign(folder: Path) -> None:
    """Other commands write files of the same names, and a campaign may have taken hours."""
    if variant_folders(folder):
        raise InputError(f"{folder}: holds the variants of a campaign. Choose another --out.")
    path = folder / _RESULTS
    try:
        with xr.open_dataset(path, engine="h5netcdf", decode_cf=False) as results:
            is_campaign = "navigator" in results.dims
    except _UNREADABLE:
        return
    if is_campaign:
        raise InputError(f"{folder}: holds the results of a campaign. Choose another --out.")


def _code_of(users_classes: Sequence[type], objects: Sequence[Any]) -> str:
    digest = hashlib.sha256(code_sha256().encode())
    digest.update("".join(map(numbers_sha256, objects)).encode())
    for kind in users_classes:
        for member in vars(kind).values():
            if isinstance(member, int | float):
                digest.update(repr(member).encode())
            # A class in a notebook has no source, but its functions have.
            with contextlib.suppress(OSError, TypeError):
                digest.update(inspect.getsource(getattr(member, "fget", member)).encode())
    return digest.hexdigest()


def _join(parts: list[xr.Dataset], members: int) -> xr.Dataset:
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
