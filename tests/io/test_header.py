import pytest

import semis
from semis import SemisError, SemisWarning


@pytest.fixture(params=["text", "sheet"])
def read_lines(request, read, read_sheet):
    def read_lines(*lines, **options):
        if request.param == "text":
            return read("\n".join(lines), **options)
        return read_sheet([[cell or None for cell in line.split(";")] for line in lines], **options)

    return read_lines


DATA = ["A;10.5;20.5;3", "B;11.5;21.5;4"]


@pytest.mark.parametrize(
    "top",
    [
        ["name;latitude;longitude;deaths", "#loc+name;#geo+lat;#geo+lon;#affected+killed"],
        ["name;latitude;longitude;deaths", ";#geo +lat;#geo +lon;"],
        ["name;latitude;longitude;deaths", ";;;#affected"],
        ["Cholera", "name;Šířka;Délka;deaths", "#loc;#geo+lat;#geo+lon;#affected"],
        ["#loc;#geo+lat;#geo+lon;#affected", "name;latitude;longitude;deaths"],
    ],
)
def test_hxl_tags_are_neither_names_nor_data(read_lines, top):
    frame = read_lines(*top, *DATA)
    assert (frame["name"].tolist(), frame.deaths.tolist()) == (["A", "B"], [3, 4])
    assert frame.geometry.x.tolist() == [20.5, 21.5]


def test_hxl_tags_alone_or_for_one_column(read_lines):
    assert read_lines("#loc;#geo+lat;#geo+lon;#affected", *DATA)["#affected"].tolist() == [3, 4]
    assert read_lines("n;where", "#loc;#geo+coord", "A;10.5, 20.5").geometry.x.tolist() == [20.5]


@pytest.mark.parametrize(
    ("upper", "lower", "names"),
    [
        ("Nom;Position;;Pop;", ";Lon;Lat;1990;2020", "Nom,Lon,Lat,Pop 1990,Pop 2020"),
        ("Nom;Position;Position;Pop;Pop", ";X;Y;Hommes;Femmes", "Nom,X,Y,Hommes,Femmes"),
        ("Nom;GPS (lon/lat);;Pop;Code", ";Lon;Lat;;", "Nom,Lon,Lat,Pop,Code"),
        (";Position;;1990;2020", "Nom;Lon;Lat;Pop;Pop", "Nom,Lon,Lat,1990 Pop,2020 Pop"),
        ("Nom;Lon;Lat;Pop;", ";;;1990;2020", "Nom,Lon,Lat,Pop 1990,Pop 2020"),
        ("Nom;Lon;Lat;Pop;Pop", ";(°);(°);H;F", "Nom,Lon,Lat,Pop H,Pop F"),
        ("Villes;2024;;;", "Nom;Lon;Lat;1990;2020", "Nom,Lon,Lat,1990,2020"),
        ("Source;INSEE;;;;Page un", "Nom;Lon;Lat;1990;2020", "Nom,Lon,Lat,1990,2020"),
        ("Villes;Bénin;;;", "Nom;Lon;Lat;a;a", "Nom,Lon,Lat,a,a_1"),
        ("Villes;;;;", ";Lon;Lat;a;b", "column_1,Lon,Lat,a,b"),
    ],
)
def test_a_header_on_two_rows(read_lines, upper, lower, names):
    frame = read_lines("Title", upper, lower, "A;1.5;2.5;3;4", "B;5.5;6.5;7;8")
    assert list(frame) == [*names.split(","), "geometry"]
    assert (frame.iloc[:, 4].tolist(), frame.geometry.y.tolist()) == ([4, 8], [2.5, 6.5])


def test_two_places_under_their_groups(read_lines):
    lines = "Trip;From;;To;", ";Lon;Lat;Lon;Lat", "A;1.5;2.5;3.5;4.5"
    with pytest.raises(SemisError, match="x='From Lon', y='From Lat' or x='To Lon'"):
        read_lines(*lines)
    assert read_lines(*lines, x="To Lon", y="To Lat").geometry.x.tolist() == [3.5]


def test_minutes_on_a_second_row_are_noticed(read_lines):
    with pytest.raises(SemisError, match="minutes"):
        read_lines("Longitude;;Latitude;", "deg;min;deg;min", "2;21;48;51", "3;5;47;2")


def test_a_row_of_descriptions_is_skipped_aloud(read_lines):
    with pytest.warns(SemisWarning, match="describe the columns: 'Ville'"):
        frame = read_lines("name;lat;lon;deaths", "Ville;Nord-sud;Est-ouest;Décès", *DATA)
    assert frame.deaths.tolist() == [3, 4]


@pytest.mark.parametrize("first", ["C;;;5", "C;inconnu;inconnu;inconnu", "C;;;"])
def test_a_first_row_without_coordinates_is_data(read_lines, first):
    with pytest.warns(SemisWarning, match="no coordinates"):
        assert read_lines("name;lat;lon;deaths", first, *DATA)["name"].tolist() == list("CAB")


def test_a_first_row_under_repeated_names_is_data(read_lines):
    assert len(read_lines("shape;v;v", "POINT (1 2);a;b", "POINT (3 4);c;d")) == 2
    assert len(read_lines("E;N;v;v", "2000;1990;a;b", "5;6;c;d", x="E", y="N")) == 2


def test_warnings_are_wholly_french_and_errors_english(read_sheet):
    rows = [["lon", "lat"], ["°", "°"], [30, 40], [0, 0], [None, 2]]
    with semis.set_options(language="fr"):
        with pytest.warns(SemisWarning) as caught:
            read_sheet(rows)
        with pytest.raises(SemisError, match="row 2 of sheet 'Sheet' of"):
            read_sheet([["lon", "lat"], ["1x", 2]])
    assert len(caught) == 3
    for warning in caught:
        said = str(warning.message)
        assert "feuille" in said
        assert not {"row", "(row", "line", "sheet", "of"} & set(said.split())


@pytest.mark.parametrize(
    "tags",
    ["#loc;#geo+lon;#geo+lat;#affected+2020", "#loc;;;#age+0-4", "#loc;#geo+lon;#geo+lat;cases"],
)
def test_loosely_written_tags_are_skipped_too(read_lines, tags):
    frame = read_lines("name;lon;lat;n", tags, "a;2.5;48.5;1", "b;2.5;48.5;2")
    assert list(frame) == ["name", "lon", "lat", "n", "geometry"]
    assert frame["n"].tolist() == [1, 2]


def test_units_on_the_second_row_complete_their_names(read_lines):
    frame = read_lines("name;lon;lat;Area", ";;;(km²)", "a;2.5;48.5;1", "b;2.5;48.5;2")
    assert frame["Area (km²)"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("names", "first", "others"),
    [
        ("name", "(unknown)", "B"),
        ("name,status,", "Alice,moved,call back", "Bob,ok,"),
        ("name,district", "Long Beach,Lat Krabang", "B,x"),
    ],
)
def test_a_first_row_with_no_coordinates_is_no_header(read, names, first, others):
    with pytest.warns(SemisWarning, match="1 of 3 row"):
        frame = read(f"{names},lon,lat\n{first},,\n{others},2.3,48.8\n{others},2.4,48.8\n")
    assert frame["name"].tolist()[0] == first.split(",")[0]
    assert frame.geometry.x.tolist()[1:] == [2.3, 2.4]
