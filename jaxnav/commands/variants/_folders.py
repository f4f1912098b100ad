"""Where the variants' own campaigns are kept, and what else may not share their folder."""

import contextlib
import hashlib
import re
from collections.abc import Collection
from pathlib import Path

from jaxnav._errors import InputError
from jaxnav.campaign._store import OVERWRITE_CURE, VARIANTS, record_files, variant_folders
from jaxnav.campaign.variants._names import as_text
from jaxnav.commands._folder import CORRIDORS, remove_summary
from jaxnav.commands.variants._scenarios import Variant
from jaxnav.files._outputs import Inputs, check_outputs, find_input

_LONGEST_NAME = 40


def variant_folder(variant: Variant) -> str:
    """Return a path like "variants/return-3fa91c07", which is safe whatever the values hold.

    It depends neither on the other variants nor on the order of the keys, so a later run with
    further values finds the members that are flown.
    """
    keys = sorted(variant.changes)
    by_key = dict(zip(variant.changes, map(as_text, variant.values.values()), strict=True))
    words = re.findall(r"[A-Za-z0-9]+", " ".join(by_key[key] for key in keys))
    digest = hashlib.sha256(repr([sorted(by_key.items()), variant.repeat]).encode()).hexdigest()
    return f"{VARIANTS}/{'_'.join(words)[-_LONGEST_NAME:] or 'empty'}-{digest[:8]}"


def find_other_campaigns(folder: Path, own: Collection[Path], overwrite: bool) -> list[Path]:
    """Return the folders of the campaigns there that are not `own`, if they may be replaced."""
    others = [x for x in (folder, *variant_folders(folder)) if x not in own and record_files(x)]
    if others and not overwrite:
        if folder in others:
            held = "the results of a run without --vary"
        elif folder in own:
            held = "the variants of a run with --vary"
        else:
            held = f"a variant that this run does not have, in {VARIANTS}/{others[0].name}"
        raise InputError(f"{folder}: holds {held}. {OVERWRITE_CURE}")
    return others


def remove_campaigns(folders: Collection[Path], inputs: Inputs) -> None:
    """Delete only the files that a campaign writes, and the folders which that leaves empty."""
    inputs = list(inputs)
    for folder in folders:
        records = record_files(folder)
        check_outputs(records, inputs)
        remove_summary(folder, [x for x in CORRIDORS if not find_input(folder / x, inputs)])
        for path in records:
            path.unlink()
        emptied = [folder, folder.parent] if folder.parent.name == VARIANTS else []
        for each in (*(path.parent for path in records if path.parent != folder), *emptied):
            with contextlib.suppress(OSError):
                each.rmdir()
