import datetime
import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from jaxnav.report.flight._export import Exported, geojson, kml

KML = {"": "http://www.opengis.net/kml/2.2", "gx": "http://www.google.com/kml/ext/2.2"}


def track_from(longitude):
    """100 s to the north-east at 10 Hz, denied from 40 to 70 s."""
    time = np.arange(1001) / 10
    place = {"latitude_deg": 10 + time / 1000, "longitude_deg": longitude + time / 500}
    denied = ((time >= 40) & (time < 70)).astype(int)
    return pd.DataFrame({"time_s": time, **place, "height_m": 500 + time, "gnss_denied": denied})


def features_of(*arguments):
    return json.loads(geojson(Exported(*arguments)), parse_constant=pytest.fail)["features"]


def test_stretches_are_joined_features_of_a_point_a_second():
    features = features_of(track_from(20), "flight")
    assert [each["properties"]["kind"] for each in features] == ["aided", "denied", "aided"]
    first, denied, last = (each["geometry"]["coordinates"] for each in features)
    assert (first[0], last[-1]) == ([20, 10, 500], [20.2, 10.1, 600])
    assert (first[-1], denied[-1]) == (denied[0], last[0])
    assert len(denied) == 31
    assert (features[1]["properties"]["start_s"], features[1]["properties"]["end_s"]) == (40, 69.9)


def test_a_line_is_cut_at_the_antimeridian():
    geometry = features_of(track_from(179.899), "flight")[1]["geometry"]
    west, east = geometry["coordinates"]
    assert geometry["type"] == "MultiLineString"
    assert (west[-1], east[0]) == ([180, 10.0505, 550.5], [-180, 10.0505, 550.5])
    assert all(179 < x <= 180 for x, *_ in west)
    assert all(-180 <= x < -179 for x, *_ in east)


def test_a_failure_is_marked_where_the_solution_ended():
    track = track_from(20)
    track.loc[track["time_s"] > 50, "latitude_deg"] = np.nan
    failure = features_of(track, "flight")[-1]
    assert failure["properties"]["name"] == "No solution, 50.1 to 100.0 s"
    assert failure["geometry"] == {"type": "Point", "coordinates": [20.1, 10.05, 550]}
    [nothing] = features_of(track.assign(height_m=np.inf), "flight")
    assert nothing["geometry"] is None
    assert "nan" not in kml(Exported(track, "flight"))


def test_kml_has_the_same_lines_and_keeps_names_as_text():
    track = track_from(179.899)
    fixes = track.rename(columns=lambda name: f"gnss_{name}" if "_deg" in name else name)
    fixes = fixes[~fixes["time_s"].between(10, 20)]
    document = ElementTree.fromstring(kml(Exported(track, "<b>&\x00\ud800é]]>", fixes)).encode())
    assert document.findtext("Document/name", namespaces=KML) == "‹b›&\\x00\\ud800é]]›"
    lines = [
        [[float(x) for x in point.split(",")] for point in element.text.split()]
        for element in document.iterfind(".//LineString/coordinates", KML)
    ]
    expected = []
    for geometry in (each["geometry"] for each in features_of(track, "flight", fixes)):
        several = geometry["type"] == "MultiLineString"
        expected += geometry["coordinates"] if several else [geometry["coordinates"]]
    assert lines == expected
    assert [len(line[0]) for line in lines] == [3, 3, 3, 3, 2, 2, 2]


@pytest.mark.parametrize(
    ("day", "time", "first", "words"),
    [
        ("2026-07-01", datetime.time(23, 59, 30), "2026-07-01T23:59:30Z", "Times are in UTC."),
        ("2026-07-01", None, "2026-07-01T00:00:00Z", "not UTC: the log's time of day was not"),
        (None, None, "1970-01-01T00:00:00Z", "not UTC: the log's date and time of day were not"),
    ],
)
def test_kml_has_a_time_for_each_position_and_says_whether_it_is_utc(day, time, first, words):
    flight = Exported(track_from(179.899), "flight", None, "gnss", day and pd.Timestamp(day).date())
    document = ElementTree.fromstring(kml(flight._replace(start_utc=time)).encode())
    assert words in document.findtext("Document/description", namespaces=KML)
    stamps = pd.to_datetime([each.text for each in document.iterfind(".//gx:Track/when", KML)])
    places = [each.text.split(" ") for each in document.iterfind(".//gx:Track/gx:coord", KML)]
    seconds = (stamps - pd.Timestamp(first)).total_seconds().to_numpy()
    assert (seconds[0], seconds[-1]) == (0, 100)
    longitude = (179.899 + seconds / 500 + 180) % 360 - 180
    expected = np.c_[longitude, 10 + seconds / 1000, 500 + seconds]
    np.testing.assert_allclose(np.array(places, dtype=float), expected, atol=1e-7)
