"""What a workbook holds besides plain values: merged cells, formulas, charts and its own calendar."""

import datetime
import zipfile

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import epiflux as ef
from epiflux import InputError, read_cases, read_contact_matrix, read_doses, read_population

openpyxl = pytest.importorskip("openpyxl")
MARCH = [datetime.date(2021, 3, day) for day in (11, 12, 13, 14)]


def changed(file, change):
    book = openpyxl.load_workbook(file)
    change(book)
    book.save(file)
    return file


def with_stored_results(file, *results):
    """Gives formulas the results that another program would have stored."""
    with zipfile.ZipFile(file) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    sheet = entries["xl/worksheets/sheet1.xml"].replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>")
    assert sheet.count(b"<v/>") == len(results)
    for result in results:
        sheet = sheet.replace(b"<v/>", b"<v>%d</v>" % result, 1)
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in (entries | {"xl/worksheets/sheet1.xml": sheet}).items():
            archive.writestr(name, content)
    return file


def test_merged_labels_stand_for_every_row_that_they_cover(tmp_path):
    def saved(values, name, **levels):
        index = pd.MultiIndex.from_product(levels.values(), names=levels)
        pd.Series(values, index, name=name).to_excel(file := tmp_path / "table.xlsx", engine="openpyxl")
        return file

    regions, ages, north = ["north", "south"], ["0-64", "65+"], {"region": "north"}
    doses = saved([20, 15, 25, 1, 2, 3], "doses", region=regions, date=MARCH[:3])
    assert read_doses(doses, where=north)["doses"].tolist() == [20, 15, 25]
    assert read_doses(doses, sum_over="region")["doses"].tolist() == [21, 17, 28]
    assert_array_equal(read_cases(saved([1, 2, 3, 4], "n", date=MARCH[:2], age=ages)), [[1, 2], [3, 4]])
    assert_array_equal(read_cases(saved([1, 2, 3, 4], "n", day=[0, 1], age=ages)), [[1, 2], [3, 4]])
    assert read_population(saved([5, 6, 7, 8], "people", region=regions, age=ages), where=north).sum() == 11
    matrix = read_contact_matrix(saved([1, 2, 3, 4], "value", person=ages, contact=ages))
    assert_array_equal(matrix, [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("area", "place"), [("B2:B3", "line 3, column '0-19'"), ("B2:C2", "line 2, column '20")]
)
def test_a_merged_count_is_refused(write, area, place):
    file = write(Doses=[["date", "0-19", "20+"], *([day, 5, 6] for day in MARCH)])
    with pytest.raises(InputError, match=f"{place}.* is merged with another cell"):
        read_doses(changed(file, lambda book: book.active.merge_cells(area)), missing=0)


def test_cells_merged_for_their_width_are_read(write):
    def widen(book):
        for line in (1, 2, 3):
            book.active.merge_cells(f"B{line}:C{line}")

    file = write(Doses=[["date", "n"], [MARCH[0], 5], [MARCH[1], 6]])
    assert_array_equal(read_doses(changed(file, widen)), [[5], [6]])


@pytest.mark.parametrize("stores_zero", [False, True])
@pytest.mark.parametrize(
    ("reader", "rows", "cell"),
    [
        (read_cases, [["date", "n"], [MARCH[0], 1], [MARCH[1], "=B2*2"]], "B3"),
        (read_doses, [["day", "n"], [0, 1], ["=A2+1", 2]], "A3"),
        (read_doses, [[1], [2], ["=A2+1"]], "A3"),
        (read_population, [["age", "n"], ["0-19", "=2*3"], ["20+", 5]], "B2"),
        (read_contact_matrix, [[1, 2], ["=B1", 4]], "A2"),
        (ef.TimeSeries.read_csv, [["time", "group", "S"], [0, "a", 1], [1, "a", "=C2"]], "C3"),
    ],
)
def test_a_formula_that_was_never_calculated(write, reader, rows, cell, stores_zero):
    file = write(Table=rows)
    with pytest.raises(InputError, match=f"the formula in the cell {cell} was never calculated"):
        reader(with_stored_results(file, 0) if stores_zero else file)


def test_formulas_with_results_or_out_of_the_way_are_no_obstacle(write):
    rows = [["day", "n", "twice"], [0, 0, "=2*B2"], [1, 3, "=2*B3"]]
    assert_array_equal(read_cases(write(Table=rows), value="n"), [[0], [3]])
    assert_array_equal(read_cases(with_stored_results(write(Table=rows), 0, 6), value="twice"), [[0], [6]])


def test_days_and_months_that_a_spreadsheet_swapped(write):
    texts = [["13/03/2021", 3], ["14/03/2021", 4]]
    swapped = [[datetime.date(2021, 11, 3), 1], [datetime.date(2021, 12, 3), 2]]
    with pytest.raises(InputError, match=r"line 2.*swapped the day and month of 2021-03-11"):
        read_cases(write(Cases=[["date", "n"], *swapped, *texts]))
    with pytest.warns(ef.EpifluxWarning, match="swapped the day and month of 2021-03-10"):
        read_cases(write(Cases=[["date", "n"], [datetime.date(2021, 10, 3), 0], *swapped]))
    intact = write(Cases=[["date", "n"], [MARCH[0], 1], [MARCH[1], 2], *texts])
    assert list(read_cases(intact).index.date) == MARCH
    assert list(read_cases(intact, date_format="%d/%m/%Y").index.date) == MARCH


def test_sheets_are_numbered_as_their_tabs(write):
    def add_chart(book):
        chart = openpyxl.chart.BarChart()
        chart.add_data(openpyxl.chart.Reference(book["A"], min_col=2, min_row=1, max_row=2))
        book.create_chartsheet("Chart", 0).add_chart(chart)

    file = changed(write(A=[["day", "n"], [0, 1]], B=[["day", "n"], [0, 2]]), add_chart)
    assert [read_cases(file, sheet=sheet).iloc[0, 0] for sheet in (2, 3, "b")] == [1, 2, 2]
    with pytest.raises(InputError, match="'Chart' is a chart; choose one with cells: A, B"):
        read_cases(file, sheet=1)


def test_a_workbook_that_counts_from_1904(write):
    def from_1904(book):
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904

    first = datetime.date(2021, 3, 1)
    assert read_cases(changed(write(A=[["date", "n"], [42794, 1]]), from_1904)).index.date[0] == first
    result = write(A=[["S", "group", "date", "time"], [5, "a", 42794, 0], [4, "a", 42795, 1]])
    assert ef.TimeSeries.read_csv(changed(result, from_1904)).start_date == first


def test_date_cells_along_the_header(write):
    cases = read_cases(write(Cases=[["age", *MARCH], ["0+", 1, 2, 3, 4]]), date_format="%d.%m.%Y")
    assert (list(cases.index.date), cases["0+"].tolist()) == (MARCH, [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("upper", "lower", "first", "expected"),
    [
        (["0-59", "60+"], ["men", "women"], "0-59 men", [[3, 12]]),
        (["men", "women"], ["0-59", "60+"], "men 0-59", [[5, 10]]),
    ],
)
def test_columns_under_merged_headings_are_given_by_number(write, upper, lower, first, expected):
    def merge(book):
        for area in ("A1:A2", "B1:C1", "D1:E1"):
            book.active.merge_cells(area)

    rows = [["date", upper[0], None, upper[1]], [None, *lower, *lower], [MARCH[0], 1, 2, 4, 8]]
    file = changed(write(Cases=rows), merge)
    with pytest.raises(InputError, match="give columns their numbers"):
        read_cases(file, columns=upper, groups=[0, 60])
    with pytest.raises(InputError, match="with columns"):
        read_cases(file, groups=[0, 60])
    with pytest.raises(InputError, match="with columns in its place"):
        read_cases(file, value=[2, 3, 4, 5], groups=[0, 60])
    assert_array_equal(read_cases(file, columns=[2, 3, 4, 5], groups=[0, 60]), expected)
    assert read_cases(file, columns=[2, 3, 4, 5])[first].tolist() == [1]


def test_years_merged_over_their_weeks(write):
    def merge(book):
        for area in ("A1:A2", "B1:C1", "D1:E1"):
            book.active.merge_cells(area)

    rows = [["age", 2020, None, 2021], [None, 52, 53, 1, 2], ["0-59", 1, 2, 3, 4], ["60+", 5, 6, 7, 8]]
    with pytest.raises(InputError, match=r"headings 2020 52, 2020 53.*its year in the same cell"):
        read_cases(changed(write(Cases=rows), merge), weeks="iso")
