"""What every report's page has in common."""

import numpy as np
from PIL import Image

from jaxnav.report import KeyFigure, Table, render_page
from manual._images import copy_with_palette


def test_a_number_stays_with_its_unit_and_text_stays_text():
    headline = "<b> holds 95 % within 2 km for 5 min, in 3 members of flight 2 m.csv."
    figure = KeyFigure("<b>", "<b>", "<b> 4 m/s")
    page = render_page("", "", headline, [], [], {"file": "7 s"}, key_figures=[figure])
    joined = page.replace("\N{NO-BREAK SPACE}", "~")
    assert "&lt;b&gt; holds 95~% within 2~km for 5~min, in 3 members of flight 2 m.csv." in joined
    assert "4~m/s" in joined
    assert "<pre>7 s</pre>" in page
    assert "<b>" not in page


def test_a_caption_is_left_out_with_its_empty_table():
    parts = ["opening", Table("empty", ["a"], []), "orphan", Table("full", ["a"], [["1"]]), "kept"]
    page = render_page("", "", "", [], parts, {})
    assert [x in page for x in ("opening", "empty", "orphan", "kept")] == [True, False, False, True]


def test_a_picture_with_a_palette_keeps_the_colours_of_its_large_areas(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (90, 90, 3), dtype=np.uint8)
    pixels[:30], pixels[30:60] = (255, 255, 255), (244, 246, 248)
    Image.fromarray(pixels).save(tmp_path / "full.png")
    copy_with_palette(tmp_path / "full.png", tmp_path / "small.png")
    with Image.open(tmp_path / "small.png") as image:
        assert image.mode == "P"
        copied = np.asarray(image.convert("RGB")).astype(int)
    np.testing.assert_array_equal(copied[:60], pixels[:60])
    assert np.abs(copied - pixels)[60:].mean() < 20
