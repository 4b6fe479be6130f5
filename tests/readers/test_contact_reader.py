import numpy as np
import pytest

from epiflux import InputError
from epiflux._readers.contact_reader import read_contact_matrix

MATRIX = [[1.5, 2, 3], [4, 5.25, 6], [7, 8, 9.125]]
AGES = ["0-4", "5-14", "15+"]
ROWS = "1.5,2,3\n4,5.25,6\n7,8,9.125\n"
LABELLED = ",0-4,5-14,15+\n0-4,1.5,2,3\n5-14,4,5.25,6\n15+,7,8,9.125\n"
BARE = {
    "commas": ROWS,
    "spaces": "  1.5  2     3\n  4    5.25  6 \n  7    8     9.125",
    "tabs and spaces": "1.5\t2 3\n4\t5.25 6\n7\t8 9.125\n",
    "exponents": "1.5e+00 2e0 3\n4 5.25 6\n7 8 9125E-3\n",
    "decimal commas": "1,5;2;3\r\n4;5,25;6\r\n7;8;9,125\r\n",
    "decimal commas and spaces": "1,5 2 3\n4 5,25 6\n7 8 9,125\n",
    "comments": "# at home\n" + ROWS + "\n\n",
    "title": "Home contacts\n\n" + ROWS.replace(",", " "),
    "long title": "Contacts at home in the survey\n" + ROWS.replace(",", " "),
    "lines in one cell": '"1.5 2 3"\n"4 5.25 6"\n"7 8 9.125"\n',
    "MATLAB": "1.5 2 3;\n4 5.25 6;\n7 8 9.125;\n",
    "pandas": ",0,1,2\n0,1.5,2,3\n1,4,5.25,6\n2,7,8,9.125\n",
    "pandas without index": "0,1,2\n" + ROWS,
    "R": '"","V1","V2","V3"\n"1",1.5,2,3\n"2",4,5.25,6\n"3",7,8,9.125\n',
    "R write.table": '"V1" "V2" "V3"\n"1" 1.5 2 3\n"2" 4 5.25 6\n"3" 7 8 9.125\n',
    "UTF-16": ROWS.replace(",", "\t").encode("utf-16"),
}
WITH_LABELS = {
    "both sides": LABELLED,
    "socialmixr": '"","[0,5)","[5,15)","[15,Inf)"\n"[0,5)",1.5,2,3\n"[5,15)",4,5.25,6\n'
    '"[15,Inf)",7,8,9.125\n',
    "header only": "0-4,5-14,15+\n" + ROWS,
    "rows only": LABELLED.split("\n", 1)[1],
    "starts": ",0,5,15\n0,1.5,2,3\n5,4,5.25,6\n15,7,8,9.125\n",
    "starts in the header": "0,5,15\n" + ROWS,
    "shuffled": "age,15+,0-4,5-14\n5-14,6,4,5.25\n0-4,3,1.5,2\n15+,9.125,7,8\n",
    "labels last": "15+,5-14,0-4,\n3,2,1.5,0-4\n6,5.25,4,5-14\n9.125,8,7,15+\n",
    "remarks": ",0-4,5-14,15+,Remarks\n0-4,1.5,2,3,checked\n5-14,4,5.25,6,\n15+,7,8,9.125,new\n",
    "totals": ",0-4,5-14,15+,Total\n0-4,1.5,2,3,6.5\n5-14,4,5.25,6,15.25\n15+,7,8,9.125,24\n"
    "Total,12,15,18,46\n",
    "units": LABELLED.replace("\n", "\n,-,-,-\n", 1),
    "markdown": "| |0-4|5-14|15+|\n|---|---|---|---|\n|0-4|1.5|2|3|\n|5-14|4|5.25|6|\n|15+|7|8|9.125|\n",
}


@pytest.mark.parametrize("layout", BARE)
def test_bare(write, layout):
    matrix = read_contact_matrix(write(BARE[layout]))
    assert (np.asarray(matrix).tolist(), matrix.groups) == (MATRIX, None)


@pytest.mark.parametrize("layout", WITH_LABELS)
def test_labels_are_matched(write, layout):
    matrix = read_contact_matrix(write(WITH_LABELS[layout]), groups=AGES[::-1])
    assert np.asarray(matrix)[::-1, ::-1].tolist() == MATRIX


def test_one_group_and_numbered_districts(write):
    assert np.asarray(read_contact_matrix(write("7.5\n"))).tolist() == [[7.5]]
    matrix = read_contact_matrix(write(",1002,1001\n1001,2,1\n1002,4,3\n"))
    assert (np.asarray(matrix).tolist(), matrix.groups) == ([[1, 2], [3, 4]], ("1001", "1002"))


def test_long_table_with_countries_and_locations(write):
    ages = ["0 to 4", "5 to 14", "15+"]
    file = write(
        "iso3c,setting,location_contact,age_contactor,age_cotactee,mean_number_of_contacts\n"
        + "".join(
            f"{country},overall,{location},{ages[row]},{ages[column]},{MATRIX[row][column] * size * share}\n"
            for country, size in [("AAA", 8), ("BBB", 1)]
            for location, share in [("all", 3), ("home", 1), ("work", 2)]
            for column in range(3)
            for row in range(3)
        )
    )
    home = read_contact_matrix(file, where={"iso3c": "BBB", "location_contact": "home"}, groups=AGES)
    assert np.asarray(home).tolist() == MATRIX
    summed = read_contact_matrix(file, where={"iso3c": "bbb"}, sum_over="location_contact")
    np.testing.assert_array_equal(summed, 3 * np.array(MATRIX))
    with pytest.raises(InputError, match=r"differ in location_contact.*where"):
        read_contact_matrix(file)


def test_absent_pairs_and_orientation(write):
    file = write("from,to,rate\na,b,1\nb,b,2\n")
    columns = {"person": "from", "contact": "to"}
    with pytest.raises(InputError, match="lacks a row for the contacts of 'a' with 'a'"):
        read_contact_matrix(file, **columns)
    assert np.asarray(read_contact_matrix(file, missing=0, **columns)).tolist() == [[0, 1], [0, 2]]
    turned = read_contact_matrix(file, missing=0, transpose=True, **columns)
    assert np.asarray(turned).tolist() == [[0, 0], [1, 2]]


def test_stacked_matrices(write):
    file = write("location,age,0-19,20+\nhome,0-19,1,2\nhome,20+,3,4\nwork,0-19,5,6\nwork,20+,7,8\n")
    assert np.asarray(read_contact_matrix(file, where={"location": "work"})).tolist() == [[5, 6], [7, 8]]


def test_sheet_for_each_country(write):
    file = write(Notes=[["About"]], Aland=[["X1", "X2", "X3"], *MATRIX], Bland=MATRIX[::-1])
    assert np.asarray(read_contact_matrix(file, sheet="aland")).tolist() == MATRIX
    assert np.asarray(read_contact_matrix(file, sheet=3)).tolist() == MATRIX[::-1]
    with pytest.raises(InputError, match="choose one with sheet: Notes, Aland, Bland"):
        read_contact_matrix(file)


def test_regrouped_while_read(write):
    matrix = read_contact_matrix(write(ROWS), bands=AGES, groups=[0, 15], population=[100, 300, 50])
    np.testing.assert_allclose(matrix, [[(100 * 3.5 + 300 * 9.25) / 400, (300 + 1800) / 400], [15, 9.125]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1,2,3\n4,5,6\n", {}, "2 rows of 3 numbers.*square"),
        ("1,2\n3\n", {}, "line 2 has 1 cells|line 1 has 2 cells"),
        ("1,-2\n3,4\n", {}, "line 1, column '2' is '-2'"),
        (ROWS.replace("1.5", ""), {}, "line 1, column '1' is empty"),
        (ROWS.replace("1.5", "#DIV/0!"), {}, "line 1, column '1' is '#DIV/0!'"),
        (ROWS.replace("1.5", "l.5"), {}, "line 1, column '1' is 'l.5'"),
        ("X3,X2,X1\n" + ROWS, {}, "out of order"),
        (LABELLED.replace("5-14", "14-May"), {}, "spreadsheet has probably"),
        (LABELLED.replace("\n15+", "\n16+"), {}, "'15\\+', which is none of the groups"),
        (LABELLED.replace("15+", "0-14"), {}, "sum of others"),
        (LABELLED, {"groups": [0, 15]}, "needs a population"),
        (ROWS, {"groups": [0, 15]}, "3 rows and no labels, for 2 groups"),
        (ROWS, {"sheet": "home"}, "no Excel workbook"),
    ],
)
def test_refusals(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_contact_matrix(write(text), **options)
