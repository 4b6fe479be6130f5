"""For every reader, the way a table is saved does not matter, and a bad file gives an InputError."""

import contextlib
import csv
import datetime
import gzip
import io
import os
import re
import zipfile

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from epiflux import InputError
from epiflux._base import limits
from epiflux._readers.contact_reader import read_contact_matrix
from epiflux._readers.population_reader import read_population
from epiflux._readers.series_readers import read_cases, read_doses

READERS = [read_cases, read_contact_matrix, read_doses, read_population]
SEEDED = settings(
    derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
AGES = ["0-4", "5-14", "15-64", "65+"]
CELLS = ["", "0", "1", "5", "1.234", "1,5", "-1", "NA", "0-4", "5+", "0+", "Total", "age", "date",
         "2021-03-01", "03/04/21", "person", "contact", "variant", "x", '"', "#", "1e999", "²"]  # fmt: skip


@st.composite
def savers(draw):
    """A way to write rows to bytes."""
    delimiter, decimal = draw(st.sampled_from(",;\t| ")), draw(st.sampled_from(".,"))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]))
    title = draw(st.sampled_from(["", "# exported\n", "Table of the year\n\n"]))
    note = draw(st.sampled_from(["", "\n\n", "\nSource: illustrative\n"]))

    def saved(rows):
        stream = io.StringIO()
        writer = csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator="\n")
        writer.writerows([str(cell).replace(".", decimal) for cell in row] for row in rows)
        return (title + stream.getvalue() + note).replace("\n", ending).encode(encoding)

    return saved


@SEEDED
@given(savers(), st.lists(st.integers(0, 10**7), min_size=16, max_size=16), st.permutations(range(4)))
def test_saving_and_order_do_not_matter(write, saved, numbers, order):
    values = [[number / 100 for number in numbers[start::4]] for start in range(4)]
    days = [datetime.date(2021, 3, 1 + day) for day in range(4)]

    def wide(corner, labels):
        rows = [[labels[row], *(values[row][column] for column in order[::-1])] for row in order]
        return write(saved([[corner, *(AGES[column] for column in order[::-1])], *rows]))

    assert_array_equal(read_contact_matrix(write(saved(values))), values)
    assert_array_equal(read_contact_matrix(wide("", AGES), groups=AGES), values)
    assert_array_equal(read_doses(wide("date", days)), values)
    long = [[days[row], AGES[column], values[row][column]] for row in order for column in order]
    assert_array_equal(read_cases(write(saved([["date", "age", "n"], *long]))), values)
    people = [[AGES[row], values[0][row]] for row in order]
    assert_array_equal(read_population(write(saved([["age", "n"], *people]))), values[0])


@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
@settings(SEEDED, max_examples=300)
@given(
    st.integers(1, 4).flatmap(
        lambda width: st.lists(st.lists(st.sampled_from(CELLS), min_size=width, max_size=width), max_size=5)
    ),
    st.sampled_from(",; "),
    st.sampled_from([None, [0, 5], ["total"]]),
)
def test_any_cells_give_the_groups_or_an_input_error(write, rows, delimiter, groups):
    file = write("\n".join(map(delimiter.join, rows)))
    for reader in READERS:
        with contextlib.suppress(InputError):
            result = reader(file, groups=groups)
            labels = result.groups if reader is read_contact_matrix else result.axes[-1].unique("group")
            assert groups is None or len(labels) == len(groups)


@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (read_contact_matrix, "71,72\n73,74"),
        (read_contact_matrix, ",a,b\na,71,72\nb,73,74"),
        (read_population, "Alter,Anzahl\n0-4,71\n5-9,72\n10+,73"),
        (read_population, "0-4,71\n5-9,72\n10+,73"),
        (read_population, "town,people\nNorth,71\nSouth,72\nEast,73"),
        (read_doses, "71,72\n73,74\n75,76"),
        (read_doses, "71,72,73\n74,75,76\n77,78,79"),
        (read_doses, "young,old\n71,72\n73,74\n75,76"),
        (read_doses, "young,old,day\n71,72,0\n73,74,1\n75,76,2"),
        (read_doses, "Tag,Gruppe,age,n\n0,a,0-4,71\n0,a,5+,72\n1,a,0-4,73\n1,a,5+,74"),
        (read_doses, "2021-03-01,71\n2021-03-02,72\n2021-03-03,73"),
    ],
)
def test_no_bad_number_is_passed_over(write, reader, text, delimiter):
    text = text.replace(",", delimiter)
    reader(write(text))
    passed = []
    for number in re.findall(r"7\d", text):
        for bad in ["", "NA", "-", "?", "n.v.", "#REF!", "#####", "<5", "12*", "1O", "about 5", "-3", "1-2"]:
            with contextlib.suppress(InputError):
                reader(write(text.replace(number, bad)))
                passed.append((number, bad))
    assert not passed


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no rows of numbers"),
        (b"age,population\n", "no rows of numbers"),
        (b"1,2\n3,\x00\n", "not a text file"),
        (gzip.compress(b"1,2\n3,4\n"), "compressed"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        ("é,1\n".encode() + b"\xe9,2\n", "line 2: the byte 0xe9"),
    ],
    ids=["empty", "header", "nul", "gzip", "xls", "damaged"],
)
def test_files_that_are_no_tables(write, reader, content, message):
    with pytest.raises(InputError, match=message):
        reader(write(content))


def test_paths_that_are_no_files(tmp_path):
    for path, message in [
        (tmp_path, "a folder"),
        (tmp_path / "none.csv", "no such file"),
        (3, "name of a file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_population(path)


def test_limits(write):
    for text, message in [
        ("1\n" * (limits.ROWS + 1), "3,000,000 rows"),
        ("1," * limits.COLUMNS + "1", "20,000 columns"),
        (("1," * 9999 + "1\n") * 2001, "20,000,000 cells"),
        (("1 " * 9999 + "1\n") * 2001, "20,000,000 cells"),
        ("day,group,n\n" + "".join(f"0,g{group},1\n" for group in range(2001)), "2,000 groups"),
        ("day,n\n0,1\n200000,1\n", "100,000 days"),
    ]:
        with pytest.raises(InputError, match=message):
            read_cases(write(text))
    os.truncate(file := write(""), limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="256 MiB"):
        read_cases(file)


def test_workbooks_that_are_damaged_or_unpack_too_far(write, monkeypatch):
    file = write(Sheet=[[1, 2], [3, 4]])
    with pytest.raises(InputError, match=r"cannot be read as an \.xlsx"):
        read_contact_matrix(write(file.read_bytes()[:-50]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_contact_matrix(file)
