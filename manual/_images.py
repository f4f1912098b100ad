"""The tutorials' pictures."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

_WIDTH = 1040
_EXACT_COLOURS = 32
_BROWSERS = "chromium", "chromium-browser", "google-chrome"
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--hide-scrollbars"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)


def copy_with_palette(source: Path, target: Path) -> None:
    """A palette makes a plot's file several times smaller.

    The commonest colours are kept exactly, because the least tint shows on a large area.
    """
    with Image.open(source) as opened:
        image = opened.convert("RGB")
    reduced = image.quantize(256 - _EXACT_COLOURS, Image.Quantize.MAXCOVERAGE)
    pixels, indices, palette = np.asarray(image), np.array(reduced), reduced.getpalette() or []
    packed = pixels @ np.array([1 << 16, 1 << 8, 1])
    colours, counts = np.unique(packed, return_counts=True)
    for colour in colours[np.argsort(-counts)[:_EXACT_COLOURS]]:
        indices[packed == colour] = len(palette) // 3
        palette += int(colour).to_bytes(3)
    result = Image.fromarray(indices)
    result.putpalette(palette)
    result.save(target, optimize=True)


def take_screenshot(report: Path, target: Path, height: int = 900) -> bool:
    """Save the top of a report as an image. Return False if there is no browser to do it."""
    address = report.resolve(strict=True).as_uri()
    browser = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if browser is None:
        return False
    # Chromium does not start as root with its sandbox.
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        shot = Path(folder, "shot.png")
        own = (
            f"--user-data-dir={folder}",
            f"--screenshot={shot}",
            f"--window-size={_WIDTH},{height}",
        )
        command = [browser, *_FLAGS, *as_root, *own, address]
        subprocess.run(command, check=True, capture_output=True, timeout=120)
        copy_with_palette(shot, target)
    return True
