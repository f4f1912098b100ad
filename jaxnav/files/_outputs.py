"""Claiming a command's output files before its work: each is locked, and can be written."""

import contextlib
import errno
import glob
import itertools
import os
import re
import shutil
import stat
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import filelock

from jaxnav._capacity import format_bytes
from jaxnav._errors import InputError, warn
from jaxnav.files._content import prepare_folder

Inputs = Iterable[str | Path | None]
"""The files that a command reads. None, and the name of something built in, are passed over."""

_CURE = "Choose another output path."
# What a network drive answers if it is mounted without locks.
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP}


@contextlib.contextmanager
def claim_outputs(paths: Sequence[Path], inputs: Inputs = ()) -> Iterator[None]:
    """Keep every other command from writing these files until the block ends.

    Each file has a lock of its own, so that commands with different files can share a folder.
    Folders are created, and an output that cannot be written raises an `InputError` at once.

    Args:
        paths: The files that the block will write.
        inputs: The files that it reads, which no output may replace. None is passed over.
    """
    check_outputs(paths, inputs)
    with contextlib.ExitStack() as stack:
        for folder in dict.fromkeys(path.parent for path in paths):
            stack.enter_context(_create_folder(folder))
        # In one order, or two commands could each take a lock and both be refused.
        for path in sorted(paths):
            stack.enter_context(_lock(path))
            _try_writing(path)
        yield


def check_outputs(paths: Iterable[Path], inputs: Inputs = ()) -> None:
    """Refuse to write where an input is, or anything else that must not or cannot be replaced."""
    inputs = list(inputs)
    for path in filter(os.path.exists, paths):
        if (read := find_input(path, inputs)) is not None:
            raise InputError(f"{read}: {path.name} would overwrite an input, this file. {_CURE}")
        if not path.is_file():
            raise InputError(f"{path}: is a folder or a device, so no file can go there. {_CURE}")
        if not _may_replace(path):
            raise InputError(
                f"{path}: cannot be replaced, because it is protected or open in another program. "
                "Close it, or choose another output path."
            )


def find_input(path: Path, inputs: Inputs) -> str | Path | None:
    """The input that is this very file, under whatever name."""
    for each in filter(None, inputs):
        with contextlib.suppress(OSError):
            if path.samefile(os.path.expanduser(each)):
                return each
    return None


def check_disk_space(folder: Path, needed: float) -> None:
    total, _, free = shutil.disk_usage(folder)
    # Some network drives report no size at all.
    if total and free < needed:
        raise InputError(
            f"{folder}: the results need {format_bytes(needed)}, and its disk has "
            f"{format_bytes(free)} free. Make room, or choose another output path."
        )


def _may_replace(path: Path) -> bool:
    """On Windows that needs the right to write to the file, and elsewhere to its folder."""
    try:
        os.close(os.open(path, os.O_WRONLY))
    except PermissionError as error:
        if os.name == "nt" or error.errno == errno.EPERM:
            return False
    except OSError:
        pass  # `_try_writing` says what is wrong with the disk
    folder = path.parent.stat()
    is_sticky = folder.st_mode & stat.S_ISVTX
    return not is_sticky or os.geteuid() in (0, folder.st_uid, path.lstat().st_uid)


@contextlib.contextmanager
def _create_folder(folder: Path) -> Iterator[None]:
    """A command that is refused leaves no empty folders behind."""
    new = list(itertools.filterfalse(os.path.lexists, (folder, *folder.parents)))
    try:
        prepare_folder(folder)
        yield
    except InputError:
        for each in new:
            with contextlib.suppress(OSError):
                each.rmdir()
        raise


@contextlib.contextmanager
def _lock(path: Path) -> Iterator[None]:
    """The operating system holds the lock, so it ends with the process, however that ends."""
    lock_file = path.with_name(f".{path.name}.lock").absolute()
    lock = filelock.FileLock(lock_file, blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{path.parent}: is in use by another command, which has locked {path.name}. Wait "
            "until that ends, or choose another output path."
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise _unwritable(path, error) from None
        warn(f"{path.parent}: its disk has no locks. Run only one command at a time there.")
    try:
        yield
    finally:
        # While it is still held, because filelock then sees that a removed file is no lock.
        # Windows refuses this, and there filelock removes the file itself.
        with contextlib.suppress(OSError):
            lock_file.unlink()
        lock.release()


def _try_writing(path: Path) -> None:
    """Permissions do not tell of a full disk, a quota, or a name that is too long."""
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        scratch.write_bytes(b"\n")
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        # With those that a killed run had begun to write.
        for each in path.parent.glob(f".*.{glob.escape(path.name)}"):
            if re.fullmatch(r"\.\d+\.", each.name.removesuffix(path.name)):
                with contextlib.suppress(OSError):
                    each.unlink()


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror}). {_CURE}")
