import pytest

from epiflux import EpifluxWarning, InputError
from epiflux._readers.population_reader import read_population

AGES = ["0-19", "20-64", "65+"]
PLAIN = "age,population\n0-19,1500\n20-64,5000000\n65+,180\n"
TOWNS = "town,people\nZürich,400\nGenève,200\nBern,130\n"
LAYOUTS = {
    "plain": (PLAIN, {}),
    "no header": (PLAIN.split("\n", 1)[1], {}),
    "one column": ("1500\n5000000\n180\n", {}),
    "one column with a header": ("population\n1500\n5000000\n180\n", {}),
    "one row": ("1500 5000000 180", {}),
    "pandas series": (",0\n0,1500\n1,5000000\n2,180\n", {}),
    "wide": ("country,Total,65+,0-19,20-64\nAland,5001680,180,1500,5000000\n", {}),
    "thousands points": ("Alter;Anzahl\n0-19;1.500\n20-64;5.000.000\n65+;180\nInsgesamt;5.001.680\n", {}),
    "thousands commas": ('age,n\n0-19,"1,500"\n20-64,"5,000,000"\n65+,180\n', {}),
    "thousands spaces": ("age\tn\n0-19\t1\u202f500\n20-64\t5 000 000\n65+\t180\n", {}),
    "titles and notes": ("Table 1: people, 2020\n2021-03-01,\n\n" + PLAIN + "\nSource: a census, 2020\n", {}),
    "units": (PLAIN.replace("\n", "\nyears,persons\n", 1), {}),
    "finer": ("age,n\n65+,180\n0-4,500\n5-19,1000\n20-64,5000000\n0-64,5001500\nAll ages,5001680\n", {}),
    "starts": ("lower.age.limit,population\n0,500\n5,1000\n20,5000000\n65,180\n", {}),
    "years": ("age,2019,2020\n0-19,1,1500\n20-64,2,5000000\n65+,3,180\n", {"value": "2020"}),
    "in thousands": ("age,n\n0-19,1.5\n20-64,5000\n65+,0.18\n", {"scale": 1000}),
    "sexes across": ("age,m,f\n0-19,700,800\n20-64,1,4999999\n65+,80,100\n", {"value": ["m", "f"]}),
    "sexes down": (
        "sex,age,n\n"
        + "".join(
            f"{sex},{age},{people * share}\n"
            for sex, share in [("Both sexes", 1), ("m", 0.5), ("f", 0.5)]
            for age, people in zip(AGES, [1500, 5e6, 180], strict=True)
        ),
        {"sum_over": "sex"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(write, layout):
    text, options = LAYOUTS[layout]
    people = read_population(write(text), groups=[0, 20, 65], **options)
    assert people.to_dict() == {"0-19": 1500, "20-64": 5_000_000, "65+": 180}


def test_regions_by_year(write):
    people = read_population(write("Gemeinde,2019,2020\nA,11,12\nB,21,22\n"), value="2020")
    assert people.to_dict() == {"A": 12, "B": 22}


@pytest.mark.parametrize("bad", ["", "NaN", "n/a", "inf", "#DIV/0!", "about 400", "?", "4OO"])
@pytest.mark.parametrize(("good", "line"), [("400", 2), ("200", 3), ("130", 4)])
def test_a_row_with_a_bad_number_is_not_taken_for_a_title_or_a_note(write, good, line, bad):
    with pytest.raises(InputError, match=f"line {line}, column 'people'"):
        read_population(write(TOWNS.replace(good, bad)))


@pytest.mark.parametrize("label", ["a;b", "a\tb", "a|b", "#1"])
def test_one_label_does_not_change_the_separator(write, label):
    assert read_population(write(TOWNS.replace("Zürich", label))).tolist() == [400, 200, 130]


def test_a_star_marks_a_note_only_without_a_number(write):
    assert read_population(write(TOWNS.replace("Bern", "*Bern") + "* estimated\n")).tolist() == [
        400,
        200,
        130,
    ]


def test_what_a_lone_mark_means_is_asked(write):
    file = write("age;n\n0-19;1.500\n20+;2.250\n")
    with pytest.raises(InputError, match=r'line 2.*decimal="\." for 1\.5 or decimal="," for 1500'):
        read_population(file)
    assert read_population(file, decimal=",").tolist() == [1500, 2250]
    assert read_population(file, decimal=".").tolist() == [1.5, 2.25]


def test_splitting(write):
    file = write(PLAIN)
    assert read_population(file, groups=[0, 5, 20], split_evenly=True).tolist() == [375, 1125, 5_000_180]
    weights = {"0-4": 1, "5-19": 2, "20+": 9}
    assert read_population(file, groups=[0, 5, 20], population=weights).tolist() == [500, 1000, 5_000_180]


def test_doubtful_rows_are_reported(write):
    with pytest.warns(EpifluxWarning, match="'unknown' belong to no group"):
        assert read_population(write(PLAIN + "unknown,7\n"), groups=AGES).sum() == 5_001_680
    with pytest.warns(EpifluxWarning, match="'Aland' equals the sum of the others"):
        read_population(write("region,age,n\nAland,0+,700\nNorth,0+,300\nSouth,0+,400\n"), sum_over="region")


def test_code_pages(write):
    with pytest.warns(EpifluxWarning, match="cp1252"):
        assert list(read_population(write(TOWNS.encode("cp1252"))).index) == ["Zürich", "Genève", "Bern"]
    assert read_population(write("town,n\nŁódź,5\n".encode("cp1250")), encoding="cp1250").index[0] == "Łódź"


@pytest.mark.parametrize(
    ("text", "groups", "message"),
    [
        (PLAIN, [0, 18], "cut at 18"),
        (PLAIN, [20, 65], "no group holds the age 0"),
        (PLAIN.replace("65+,180\n", ""), [0, 20], "nothing for the age 65"),
        (PLAIN.replace("20-64", "25-64"), [0, 65], "nothing for the age 20"),
        (PLAIN.replace("20-64", "15-64"), [0, 65], "overlap"),
        (PLAIN + "0-19,3\n", None, "lines 2 and 5 are both for 0-19"),
        (PLAIN.replace("1500", "1,500"), None, "line 2 has 3 cells"),
        (PLAIN.replace("1500", '"1500'), None, "quote"),
        ("age;n\n0-19;1.5\n20+;2,5\n", None, "one decimal mark"),
        ("age,m,f\n0-19,1,2\n20+,3,4\n", None, "Name it with value: m, f"),
        ("1\n2\n", AGES, "2 numbers and no labels"),
    ],
)
def test_refusals(write, text, groups, message):
    with pytest.raises(InputError, match=message):
        read_population(write(text), groups=groups)
