"""Numbers are added only when they are known to be parts of one whole, in every reader."""

import pytest
from numpy.testing import assert_array_equal

from epiflux import EpifluxWarning, InputError, read_cases, read_contact_matrix, read_doses, read_population

WIDE_READERS = [(read_cases, "date", "2021-03-01"), (read_doses, "day", "0"), (read_population, "name", "a")]
every_wide_reader = pytest.mark.parametrize(("reader", "heading", "label"), WIDE_READERS)


@every_wide_reader
@pytest.mark.parametrize("group", ["all", "total", 0])
@pytest.mark.parametrize("columns", ["0-19,20-64,65+", "women,men,Total", "0-64,65+,all ages"])
def test_ages_and_the_parts_of_a_total_are_added(write, reader, heading, label, group, columns):
    numbers = "1,2,4" if columns.endswith("+") else "3,4,7"
    assert reader(write(f"{heading},{columns}\n{label},{numbers}\n"), groups=[group]).to_numpy().item() == 7


@every_wide_reader
@pytest.mark.parametrize("columns", ["new,running,deaths", "0-19,20+,deaths", "cases,deaths,total"])
def test_other_columns_are_added_only_if_named(write, reader, heading, label, columns):
    file, names = write(f"{heading},{columns}\n{label},10,20,4\n"), columns.split(",")
    with pytest.raises(InputError, match=r"not known to be parts of one whole.*with value"):
        reader(file, groups=["all"])
    assert reader(file, groups=["all"], value=names[0]).to_numpy().item() == 10
    assert reader(file, groups=["all"], value=names[:2]).to_numpy().item() == 30


@every_wide_reader
def test_overlapping_ages_are_refused(write, reader, heading, label):
    with pytest.raises(InputError, match="overlap"):
        reader(write(f"{heading},0-19,15-64,65+\n{label},1,2,3\n"), groups=["all"])


@every_wide_reader
def test_a_total_named_beside_its_parts(write, reader, heading, label):
    file = write(f"{heading},women,men,total\n{label},1,2,3\n")
    with pytest.warns(EpifluxWarning, match="'total' seems to hold other columns"):
        reader(file, groups=["all"], value=["women", "men", "total"])


def test_a_column_beside_the_ages_is_left_out_with_columns(write):
    file = write("day,0-19,20+,deaths\n0,1,2,9\n")
    with pytest.raises(InputError, match="choose those that are with columns"):
        read_cases(file, groups=[0, 20])
    assert_array_equal(read_cases(file, groups=[0, 20], columns=["0-19", "20+"]), [[1, 2]])


def test_words_beside_ages_may_count_people_twice(write):
    file = write("day,group,n\n0,0-64,1\n0,65+,2\n0,care homes,4\n")
    with pytest.raises(InputError, match=r"'care homes' beside ages.*where.*sum_over"):
        read_doses(file, groups=["all"])
    assert_array_equal(read_doses(file, groups=["all"], where={"group": ["0-64", "65+"]}), [[3]])
    assert_array_equal(read_doses(file, groups=["all"], sum_over="group"), [[7]])


def test_a_total_may_head_the_first_column(write):
    assert read_population(write("Total,0-19,20+\n12,5,7\n")).to_dict() == {"0-19": 5, "20+": 7}
    assert_array_equal(read_cases(write("Total,20+,0-19,date\n12,7,5,2021-03-01\n")), [[5, 7]])


@pytest.mark.parametrize("corner", ["", "group"])
def test_a_heading_over_several_columns_is_not_its_first(write, corner):
    file = write(f"age,Arland,,Borvia,\n{corner},women,men,women,men\n0-19,1,2,3,4\n20+,5,6,7,8\n")
    with pytest.raises(InputError, match=r"'Borvia' stands over several columns.*the first is 4"):
        read_population(file, value="Borvia")
    assert read_population(file, value=[4, 5]).tolist() == [7, 15]


def test_a_population_at_several_times(write):
    file = write("date,population\n2019-12-31,5\n2020-12-31,6\n")
    with pytest.raises(InputError, match=r"rows for the times.*choose one with where"):
        read_population(file, groups=["all"])
    assert read_population(file, groups=["all"], where={"date": "2020-12-31"}).item() == 6


def test_a_code_beside_one_population_is_no_group(write):
    file = write("state,fips,population\nArland,11000,700\nBorvia,12000,900\n")
    assert read_population(file, where={"state": "Arland"}).to_dict() == {"Arland": 700}
    assert read_population(file, where={"state": "Arland"}, groups=["all"]).item() == 700
    assert read_population(write("fips,population\n11000,700\n"), groups=["all"]).item() == 700


def test_a_refusal_of_the_file_for_weights_says_where_its_option_goes(write, tmp_path):
    (people := tmp_path / "people.csv").write_text("age,women,men\n0-9,1,2\n10+,4,5\n")
    file = write("day,0+\n0,8\n")
    with pytest.raises(InputError, match=r"with value.*go to read_population"):
        read_cases(file, groups=[0, 10], population=people)
    weights = read_population(people, value=["women", "men"])
    assert_array_equal(read_cases(file, groups=[0, 10], population=weights), [[2, 6]])


def test_rows_of_a_population(write):
    assert read_population(write("region,population\nnorth,5\nsouth,7\n"), groups=["all"]).item() == 12
    file = write("indicator,value\nresidents,100\nbirths,3\n")
    with pytest.warns(EpifluxWarning, match="residents, births are added up"):
        read_population(file, groups=["all"])
    assert read_population(file, groups=["all"], where={"indicator": "residents"}).item() == 100
    assert read_population(file, groups=["all"], group="indicator").item() == 103


@pytest.mark.parametrize(
    ("reader", "heading", "labels"),
    [
        (read_cases, "day", "0"),
        (read_population, "age", "0+"),
        (read_contact_matrix, "person,contact", "a,a"),
    ],
)
def test_a_total_that_no_word_marks(write, reader, heading, labels):
    rows = "".join(f"{labels},{place}\n" for place in ("north,3", "south,4", "Arland,7"))
    with pytest.warns(EpifluxWarning, match="'Arland' equals the sum of the others"):
        reader(write(f"{heading},place,value\n{rows}"), sum_over="place")


@pytest.mark.parametrize(("rows", "parts"), [("a,3\n0,b,5", 8), ("a,40\n0,b,60\n0,part of b,25", 125)])
def test_parts_that_miss_their_total(write, rows, parts):
    file = write(f"day,place,n\n0,{rows}\n0,Total,100\n")
    with pytest.warns(EpifluxWarning, match=f"it is 100 and they add up to {parts};.*where"):
        read_cases(file, sum_over="place")
    assert_array_equal(read_cases(file, sum_over="place", where={"place": "Total"}), [[100]])


def test_rates_do_not_add_up(write):
    file = write("day,age,cases per 100k\n0,0-19,3\n0,20+,5\n")
    assert_array_equal(read_cases(file, groups=[0, 20]), [[3, 5]])
    with pytest.warns(EpifluxWarning, match="seems to hold rates"):
        read_cases(file, groups=["all"])


@pytest.mark.parametrize("spelling", ["01", "1.0", "\uff11", "1E+00"])
def test_where_finds_a_code_in_any_spelling(write, spelling):
    file = write(f"day,dose,n\n0,{spelling},5\n0,2,6\n1,1,7\n")
    assert_array_equal(read_doses(file, where={"dose": 1}), [[5], [7]])


@pytest.mark.parametrize("cell", ["north.", "north*", "#REF!"])
def test_where_reports_a_near_miss(write, cell):
    file = write(f"day,place,n\n0,north,5\n1,{cell},6\n1,south,7\n2,north,8\n")
    with pytest.warns(EpifluxWarning, match=r"line 3, column 'place'.*list it too"):
        read_doses(file, where={"place": "north"})
    assert_array_equal(read_doses(file, where={"place": ["north", cell]}), [[5], [6], [8]])


def test_where_reports_labels_that_head_their_blocks(write):
    with pytest.warns(EpifluxWarning, match="line 3, column 'place' is empty"):
        read_doses(write("place,day,n\nnorth,0,1\n,1,2\nsouth,0,3\n,1,4\n"), where={"place": "north"})


MONTH = "".join(f"{day},north,30\n{day},south,40\n{day},Total,70\n" for day in range(1, 30))
WIDE_MONTH = "".join(f"{day},30,40,70\n" for day in range(1, 30))
BY_PLACE = {"sum_over": "place"}


@pytest.mark.parametrize(
    ("reader", "text", "options"),
    [
        (read_population, "age,n\n0-19,30\n20+,40\nTotal,{}\n", {}),
        (read_population, "age,n\n0-19,30\n20+,40\nTotal,{}\n", {"groups": ["all"]}),
        (read_population, "age,n\n0-19,30\n20-64,40\n0-64,{}\n65+,9\n", {"groups": [0, 65]}),
        (read_population, "name,Total,0-19,20+\na,{},30,40\n", {}),
        (read_population, "place,0-19,20+\na,30,1\nb,40,2\nTotal,{},3\n", BY_PLACE),
        (read_doses, "day,age,n\n0,0-19,30\n0,20+,40\n0,Total,{}\n", {"groups": [0, 20]}),
        (read_doses, "day,place,n\n0,north,30\n0,south,40\n0,Total,{}\n" + MONTH, BY_PLACE),
        (read_doses, "day,0-19,20+,Total\n0,30,40,{}\n" + WIDE_MONTH, {"groups": [0, 20]}),
        (read_doses, "day,place,age,n\n0,a,0-19,30\n0,b,20+,40\n0,Total,,{}\n", BY_PLACE),
        (read_cases, "day,id,place,n\n0,1,a,30\n0,2,b,40\n0,9,Total,{}\n", {"sum_over": ["id", "place"]}),
        (read_cases, "day,n\n0,30\n1,40\nTotal,{}\n", {}),
        (read_cases, "age,2021-03-01,2021-03-02,Total\n0+,30,40,{}\n", {}),
        (read_cases, "age,2021-03-01,2021-03-02\n0-19,30,500\n20+,40,500\nTotal,{},1000\n", {}),
        (read_contact_matrix, "person,contact,place,value\na,a,x,30\na,a,y,40\na,a,all,{}\n", BY_PLACE),
        (read_contact_matrix, "place,age,0+\nx,0+,30\ny,0+,40\nall,0+,{}\n", BY_PLACE),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_every_total_that_is_left_out_is_checked(write, reader, text, options):
    agreeing = reader(write(text.format(72)), **options)
    with pytest.warns(EpifluxWarning, match="it is 140 and they add up to 70"):
        assert_array_equal(reader(write(text.format(140)), **options), agreeing)


@pytest.mark.parametrize("reader", [read_cases, read_doses])
@pytest.mark.parametrize("day", [0, 31])
def test_a_day_that_has_only_its_total(write, reader, day):
    file = write(f"day,place,n\n{day},Total,2\n{MONTH}")
    with pytest.warns(EpifluxWarning, match=f"for {day} it is 2 and they have no numbers.*where"):
        reader(file, **BY_PLACE)
    assert reader(file, where={"place": "Total"})["n"][day] == 2


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("day,age,rate\n0,0-19,30\n0,20+,40\n0,Total,35\n", {}),
        ("day,place,n\n0,north,1\n0,south,1\n0,Total,3\n" + MONTH, BY_PLACE),
        ("day,place,n\n0,a,1\n0,b,3\n0,Total ab,4\n0,c,9\n0,Total c,9\n", BY_PLACE),
        ("day,0-19,20+,Total,deaths\n0,30,40,70,20\n1,30,40,,20\n", {}),
        ("day,n\n0,30\n1,40\nTotal,40\n", {"cumulative": True}),
    ],
    ids=["rates", "a quiet day", "subtotals", "another series", "running totals"],
)
def test_totals_that_do_not_speak_against_their_parts(write, text, options):
    assert read_cases(write(text), **options).index[0] == 0


@every_wide_reader
def test_a_total_that_no_word_marks_among_named_columns(write, reader, heading, label):
    file = write(f"{heading},north,south,Arland\n{label},10,20,30\n")
    with pytest.warns(EpifluxWarning, match=r"'Arland' equals the sum of the others.*either it or them"):
        reader(file, groups=["all"], value=["north", "south", "Arland"])
    assert reader(file, groups=["all"], value=["north", "south"]).to_numpy().item() == 30
