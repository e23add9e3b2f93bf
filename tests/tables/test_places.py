"""The file of --places, as a table and as GeoJSON."""

import gzip
import json

import numpy as np
import pytest

from upswing import UpswingError
from upswing.tables.options import ReadOptions
from upswing.tables.places.read import read_places
from upswing.tables.read import read_panel

DAYS = ["2024-01-01", "2024-01-02"]


def series_named(*names):
    rows = [{"date": day, "county": name, "cases": 1} for name in names for day in DAYS]
    return read_panel(rows, ReadOptions(by=("county",), value=("cases",))).series


@pytest.fixture
def read(tmp_path):
    def from_text(text, *names):
        (tmp_path / "places").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_places(str(tmp_path / "places"), series_named(*names))

    return from_text


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def collection(*features):
    features = [
        {
            "type": "Feature",
            "properties": {"county": name},
            "geometry": kind and {"type": kind, "coordinates": coordinates},
        }
        for name, kind, coordinates in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    "text",
    [
        "county,latitude,longitude\nb,-3,4\n01001,52.125,13.5\nunused,999,0\n",
        "Lng;Lat;County\n13,5;52,125;1001\n4;-3;B\n4;-3;B\n",
        "series,latitude,longitude\nb,-3,4\n01001,52.125,13.5\n",
    ],
)
def test_a_table_is_joined_to_the_series(read, text):
    places = read(text, "01001", "b")
    assert (places.names, places.polygons, places.warnings) == (("01001", "b"), ((), ()), ())
    assert (places.latitudes.tolist(), places.longitudes.tolist()) == ([52.125, -3], [13.5, 4])


def test_series_that_were_columns_are_found_by_name(tmp_path):
    (tmp_path / "places.csv").write_text("code,town,lat,lon\n7,b,1,2\n8,a,3,4\n")
    panel = read_panel({"date": DAYS, "a": [1, 2], "b": [3, 4]}, ReadOptions(value=("a", "b")))
    assert read_places(str(tmp_path / "places.csv"), panel.series).latitudes.tolist() == [3, 1]


@pytest.mark.parametrize(
    "text",
    [
        "county,latitude,longitude\na,1,2\nb,,\n",
        "county,latitude,longitude\na,1,2\n",
        collection(("a", "Point", [2, 1]), ("b", None, None)),
    ],
)
def test_a_series_without_coordinates_is_named_and_left_out(read, text):
    places = read(text, "a", "b")
    assert places.names == ("a",)
    assert "no coordinates for 1 series: 'b'" in places.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("county,latitude,longitude\na,95,2\n", "row 2.*'a' the latitude '95'.*out of range"),
        ("county,latitude,longitude\na,5,-181\n", "'a' the longitude '-181'.*out of range"),
        ("county,latitude,longitude\na,north,2\n", "'a' the latitude 'north'.*not a number"),
        ("county,latitude,longitude\na,1,2\na,1,3\n", "rows 2 and 3 give two locations for 'a'"),
        ("county,latitude,longitude\nz,1,2\n", "for no series, such as 'a'"),
        ("county,latitude,x\na,1,2\n", "no column 'longitude'"),
        ("town,latitude,longitude\na,1,2\n", "no column 'county'"),
        (collection(("a", "Point", [4e5, 5e6])), r"feature 1 \('a'\).*out of range"),
        (collection(("a", "Polygon", [[1, 2]])), r"feature 1 \('a'\).*cannot be read"),
        (collection(("a", "Polygon", [[]])), "cannot be read"),
        (collection(("a", "Point", [1, 2]))[:-9], "not valid JSON"),
        (collection(), "no list of features"),
    ],
)
def test_a_bad_file_gets_a_message(read, text, message):
    with pytest.raises(UpswingError, match=message):
        read(text, "a")


def test_a_place_lies_at_the_centre_of_its_area(read):
    text = collection(
        ("date line", "Polygon", [box(179, 10, -177, 12)]),
        ("holed", "Polygon", [box(0, -1, 4, 1), box(0, -0.5, 2, 0.5)]),
        ("islands", "Polygon", [box(10, -1, 11, 1)]),
        ("islands", "MultiPolygon", [[box(12, -1, 15, 1)]]),
        ("point", "Point", [7, 8, 300]),
    )
    places = read(gzip.compress(text.encode()), "date line", "holed", "islands", "point")
    np.testing.assert_allclose(places.latitudes, [11, 0, 0, 8], atol=0.01)
    np.testing.assert_allclose(places.longitudes, [-179, 14 / 6, 12.75, 7], atol=0.01)
    rings = [[len(polygon) for polygon in polygons] for polygons in places.polygons]
    assert rings == [[1], [2], [1, 1], []]
