from contextlib import nullcontext

import numpy as np
import pytest
from shapely import Point, box

from semis import SemisError, SemisWarning


@pytest.mark.parametrize(
    "header",
    [
        "LONGITUDE;LATITUDE",
        " Long ;Lat.",
        "lng;lat",
        "_gps_longitude;_gps_latitude",
        "groupe/_Position GPS_longitude;groupe/_Position GPS_latitude",
        "_Notez (latitude, longitude)_longitude;_Notez (latitude, longitude)_latitude",
        "gps-Longitude;gps-Latitude",
        "decimalLongitude;decimalLatitude",
        "GPSLONGITUDE;GPSLATITUDE",
        "Longitude (°E);Latitude (°N)",
        "X (longitude);Y (latitude)",
        "Xlong;Ylat",
    ],
)
def test_names_of_degrees(read, header):
    frame = read(f"How long?;{header}\n3;2,352;48,857")
    assert (frame.geometry[0], frame.crs) == (Point(2.352, 48.857), "EPSG:4326")


@pytest.mark.parametrize(
    "header",
    [
        *("y;x", "Y_L93;X_L93", "Coordonnée Y;Coordonnée X", "YCOORD;XCOORD", "POINT_Y;POINT_X"),
        *("Northing (m);Easting (m)", "Nord;Est", "Ordonnée;Abscisse"),
    ],
)
def test_names_of_plane_coordinates(read, header):
    text = f"{header}\n6 862 035,5;652 469"
    assert (read(text).geometry[0], read(text).crs) == (Point(652469, 6862035.5), None)
    assert read(text, crs=2154).crs == "EPSG:2154"


def test_x_and_y_in_range_are_a_plane(read):
    assert read("x,y\n10,40\n70.5,20").crs is None
    with pytest.warns(SemisWarning, match="look like longitudes.*EPSG:4326"):
        assert read("X,Y\n2.3522,48.8566\n2.3611,48.8402").crs is None


def test_named_columns(read):
    text = "Title\nnom,Au large,En haut,lon,lat\na,3,4,5,6"
    assert read(text, x="au large", y="En haut").geometry[0] == Point(3, 4)
    with pytest.raises(SemisError, match="Did you mean 'En haut'"):
        read(text, x="Au large", y="En hau")


def test_utm_metres_under_the_names_of_degrees(read):
    text = "_gps_longitude;_gps_latitude\n432 100;704 500"
    with pytest.raises(SemisError, match=r"line 2 .*UTM.*crs="):
        read(text)
    frame = read(text, crs="EPSG:32631")
    assert (frame.geometry[0], frame.crs) == (Point(432100, 704500), "EPSG:32631")


def test_the_crs_chooses_between_degrees_and_metres(read):
    text = "x,y,lon,lat\n432100,704500,2.38,6.37"
    assert read(text).geometry[0] == Point(2.38, 6.37)
    assert read(text, crs=32631).geometry[0] == Point(432100, 704500)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lon,lat\n2.4,6.4\n432100,704500", {}, "1 of 2 row.*line 3"),
        ("lon,lat\n35.7,139.7", {}, "swapped"),
        ("x,y\n432100,704500", {"crs": 4326}, "out of range"),
        ("lon,lat\n2.4,6.4", {"crs": 32631}, "hold degrees.*to_crs"),
        ("a_lon,a_lat,b_lon,b_lat\n1,2,3,4", {}, "x='a_lon', y='a_lat' or x='b_lon', y='b_lat'"),
        ("lon,lat,lon\n1,2,3", {}, "x='lon_1'"),
        ("nom,pop_x,pop_y\na,1,2", {}, "no coordinates.*'pop_x'.*x= and y="),
        ("lon,lat\n1,2\n(4.5),3", {}, r"'\(4.5\)' in column 'lon', line 3"),
        ("lon,lat\n6°30'N,2°E", {}, "column 'lon', line 2"),
        ("lon,lat\n2°75'E,6°N", {}, "column 'lon', line 2"),
        ("lon,lat\n2 21 08,48 51 24", {}, "column 'lon', line 2"),
        ("id,wkt\n1,POINT (1 2)\n2,POINT (1)", {}, "line 3.*not WKT"),
        ("a,b\nPOINT (1 2),POINT (3 4)", {}, "x='a' or x='b'"),
        ("wkt\nSRID=2154;POINT (1 2)", {"crs": 4326}, "says that its CRS is"),
        ("id,wkt\n1,SRID=2154;POINT (1 2)\n2,SRID=4326;POINT (1 2)", {}, "mixes the SRIDs"),
        ("id,wkt\n1,SRID=99;POINT (1 2)", {}, "not an EPSG code"),
        ('id,gps\n1,"6.37, 2.38"', {"x": "gps"}, "which number is the longitude"),
        ("lon,lat\n1,2", {"x": "lon"}, "both x= and y="),
        ("lon,lat\n1,2", {"x": "lon", "y": "lon"}, "both name"),
    ],
)
def test_doubt_names_the_cause(read, text, options, message):
    with pytest.raises(SemisError, match=message):
        read(text, **options)


def test_rows_without_coordinates_stay(read):
    with pytest.warns(SemisWarning, match=r"4 of 5 row.*line 3, 4, 5, 6") as caught:
        frame = read("nom,lon,lat\na,1,2\nb,,\nc,3,\nd,inconnu,n/a\nSource: INSEE")
    assert [warning.filename.endswith("conftest.py") for warning in caught] == [True]
    assert frame.geometry.tolist() == [Point(1, 2), None, None, None, None]
    assert frame.lon[3] == "inconnu"
    assert frame.dropna(subset="geometry").nom.tolist() == ["a"]


def test_a_row_of_totals_is_not_a_place(read):
    text = "nom,lon,lat\nShell,2.4,6.4\nOryx,2.5,6.3\nTotal,{}"
    with pytest.warns(SemisWarning, match="line 4"):
        assert read(text.format("4.9,12.7")).geometry[2] is None
    assert read(text.format("2.6,6.5")).geometry[2] == Point(2.6, 6.5)


def test_a_gps_without_a_fix(read):
    with pytest.warns(SemisWarning, match="longitude 0, latitude 0.*line 3"):
        assert read("lon,lat\n2.4,6.4\n0,0").geometry[1] == Point(0, 0)


def test_unsigned_west_longitudes_are_reported(read):
    with pytest.warns(SemisWarning, match="'Longitude Ouest'.*minus sign"):
        read("Longitude Ouest;Latitude Nord\n17,4;14,7")


def test_angles(read):
    frame = read("x;y\n2°21'09\"E;48°51′36″ N\n17°30,6' O;S 4,5\n-0°30';06.25")
    np.testing.assert_allclose(
        frame.get_coordinates(), [[2.3525, 48.86], [-17.51, -4.5], [-0.5, 6.25]]
    )
    assert frame.crs == "EPSG:4326"


def test_wkt(read, through_geopackage):
    text = f'Title\nnom,geometry\na,\nb,point(2.5 6.5)\nc,"{box(1, 2, 3, 4)}"\nd,POINT EMPTY'
    with pytest.warns(SemisWarning, match="2 of 4"):
        frame = read(text)
    assert frame.geometry.tolist() == [None, Point(2.5, 6.5), box(1, 2, 3, 4), None]
    assert through_geopackage(frame).geometry.tolist() == frame.geometry.tolist()
    assert frame.crs == "EPSG:4326"
    assert list(read("nom,geometry\na,POINT (1 2)")) == ["nom", "geometry"]
    assert read("Title\nnom;forme\na;POINT (652469 6862035)").crs is None
    assert read("id,forme\n1,SRID=2154;POINT (652469 6862035)").crs == "EPSG:2154"
    assert read("wkt\nSRID=2154;POINT (652469 6862035)").crs == "EPSG:2154"


@pytest.mark.parametrize(
    "text",
    [
        "choix;gps\n1 2 3 4;6.37 2.38 12.0 4.9",
        "id;geo_point_2d\n1;6.37, 2.38",
        'id,lon_lat\n1,"[2.38,6.37]"',
    ],
)
def test_both_coordinates_in_one_column(read, text):
    frame = read(text)
    assert (frame.geometry[0], frame.crs) == (Point(2.38, 6.37), "EPSG:4326")


def test_a_kobotoolbox_export(read, through_geopackage):
    text = (
        '"start";"start-geopoint";"_start-geopoint_latitude";"_start-geopoint_longitude";"gps";'
        '"_gps_latitude";"_gps_longitude";"_gps_altitude";"Remarques";"tel";"_index"\n'
        '"2024-02-01T10:00:00.000+01:00";"";"";"";"6.37 2.38 12.0 4.9";'
        '"6.37";"2.38";"12.0";"puits; sec\ndepuis mars";"0197123456";"1"\n'
        '"2024-02-01T11:00:00.000+01:00";"";"";"";"";"";"";"";"";"";"2"\n'
    )
    with pytest.warns(SemisWarning, match="1 of 2"):
        frame = through_geopackage(read(text))
    assert frame.geometry.tolist() == [Point(2.38, 6.37), None]
    assert frame.loc[0, ["Remarques", "tel"]].tolist() == ["puits; sec\ndepuis mars", "0197123456"]
    assert frame.shape == (2, 12)


@pytest.mark.parametrize("names", ["Xi;Yi", "x_i;y_i", "Xkm;Ykm", "XL93;YL93"])
def test_axes_with_a_subscript(read, names):
    assert read(f"i;{names}\n1;1,5;7,2").geometry.y.tolist() == [7.2]


def test_a_column_of_pairs_takes_its_order_from_the_argument(read):
    text = 'id,Location\n1,"(41.88, -87.63)"\n2,"( 41.9,-87.7 )"'
    for options in ({}, {"x": "Location"}):
        with pytest.raises(SemisError, match="order='lat_lon'"):
            read(text, **options)
        assert read(text, order="lat_lon", **options).geometry.y.tolist() == [41.88, 41.9]
        assert read(text, order="lon_lat", **options).geometry.x.tolist() == [41.88, 41.9]
    metres = read('Lieu\n"(652469.0, 6862035.0)"', order="lon_lat", crs=2154)
    assert metres.geometry.x.tolist() == [652469]


@pytest.mark.parametrize(
    ("low", "high", "warns"),
    [
        ((-17, -34), (49, 37), True),
        ((-10, 30), (40, 70), True),
        ((-170, -55), (175, 70), True),
        ((0, 0), (80, 50), False),
        ((-30, -20), (30, 20), False),
        ((-1, 0), (2, 3), False),
    ],
)
def test_degrees_are_told_from_the_axes_of_a_plot(read, low, high, warns):
    xy = np.random.default_rng(0).uniform(low, high, (40, 2))
    with pytest.warns(SemisWarning, match="crs=") if warns else nullcontext():
        assert read("x,y\n" + "\n".join(f"{x:.6f},{y:.6f}" for x, y in xy)).crs is None


@pytest.mark.parametrize(
    ("crs", "right", "wrong"),
    [
        (2154, "652469,6862035", "6862035,652469"),
        (2154, "652469,6862035", "600000,2428000"),
        (32631, "900000,700000", "500000,-2000000"),
        (3435, "1176000,1900000", "0,0"),
        (4171, "2.35,48.85", "48.85,2.35"),
        (3460, "2200000,3900000", "9000000,3900000"),
    ],
)
def test_rows_outside_the_area_of_use(read, crs, right, wrong):
    assert len(read(f"x,y\n{right}", crs=crs)) == 1
    with pytest.warns(SemisWarning, match=r"1 of 2 row.*area of use.*line 3"):
        assert len(read(f"x,y\n{right}\n{wrong}", crs=crs)) == 2


@pytest.mark.parametrize(
    ("cell", "latitude", "longitude"),
    [
        ("(41, -87)", 41, -87),
        ("[41.5,-87]", 41.5, -87),
        ("41.5 -87.5", 41.5, -87.5),
        ("(41.5°, −87.5°)", 41.5, -87.5),
        ("48,5; 2,25", 48.5, 2.25),
        ("48,5, 2,25", 48.5, 2.25),
    ],
)
def test_order_finds_a_column_of_pairs_however_written(read, cell, latitude, longitude):
    frame = read(f'id,share,place\n1,"0,5","{cell}"', order="lat_lon")
    assert frame.geometry[0] == Point(longitude, latitude)


def test_pairs_in_the_wrong_order_name_that_argument(read):
    with pytest.raises(SemisError, match="change order="):
        read('id,place\n1,"(34.05, -118.2)"', order="lon_lat")


@pytest.mark.parametrize("number", ["1 250", "1,250.5"])
def test_order_never_splits_a_number_at_its_thousands(read, number):
    with pytest.raises(SemisError, match="has none"):
        read(f"lon;lat;users\n2.5;48.5;{number}", order="lat_lon")


def test_a_length_is_not_silently_taken_for_a_longitude(read):
    frame = read("Long (m),Latitude,X,Y\n12.5,48.8,652000,6860000\n")
    assert frame.geometry[0] == Point(652000, 6860000)
    with pytest.warns(SemisWarning, match="'long term rate' was taken for the longitude"):
        read("lat,long term rate\n48.8,2.5\n")
    assert read("Long GPS,Lat\n2.3,48.8\n").geometry[0] == Point(2.3, 48.8)


def test_rounded_degrees_named_x_and_y_are_noticed(read):
    with pytest.warns(SemisWarning, match="look like longitudes"):
        read("X,Y\n-17.11,14.70\n-17.05,14.73\n")
