"""Ages that are not years, and running totals."""

import pytest
from numpy.testing import assert_array_equal

from epiflux import EpifluxWarning, InputError, read_cases, read_doses, read_population

PEOPLE = {"line_list": True, "groups": [0, 5, 65]}


@pytest.mark.parametrize(
    "heading", ["age_months", "Age (months)", "ageInDays", "AGEMONTHS", "Alter in Wochen"]
)
def test_ages_under_a_heading_in_months(write, heading):
    file = write(f"day,{heading},age_years\n0,18,1\n0,70,5\n")
    with pytest.raises(InputError, match="not in years; give group a column of ages in years"):
        read_cases(file, group=heading, **PEOPLE)
    assert_array_equal(read_cases(file, group="age_years", **PEOPLE), [[1, 1, 0]])


def test_bands_in_months(write):
    file = write("age_months,n\n0-5,1\n6-11,2\n12+,4\n")
    with pytest.raises(InputError, match="not in years"):
        read_population(file, groups=[0, 12])
    assert read_population(file, groups=["0-5", "6-11", "12+"]).tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    "column", ["unit Y M", "age_type years months", "Einheit Jahre Tage", "in months months", "age_unit 1 2"]
)
def test_ages_beside_their_units(write, column):
    rows = "day,age,{}\n0,4,{}\n0,18,{}\n".format(*column.split())
    with pytest.raises(InputError, match=f"by the column '{column.split()[0]}'"):
        read_cases(write(rows), **PEOPLE)


@pytest.mark.parametrize(
    "column",
    [
        "sex M W",
        "died Y N",
        "unit ICU A",
        "age_type exact estimated",
        "age_unit Jahre NA",
        "stay,unit 3,days 1,weeks",
    ],
)
def test_columns_that_hold_no_other_unit_of_age(write, column):
    rows = "day,age,{}\n0,4,{}\n0,18,{}\n".format(*column.split())
    assert_array_equal(read_cases(write(rows), **PEOPLE), [[1, 1, 0]])


@pytest.mark.parametrize("reader", [read_cases, read_doses])
@pytest.mark.parametrize("heading", ["cumulative_doses", "cumCases", "Impfungen kumuliert", "total_cases"])
def test_running_totals_that_are_read_as_daily_counts(write, reader, heading):
    file = write(f"day,{heading}\n" + "".join(f"{day},{10 * day}\n" for day in range(14, 0, -1) if day != 5))
    with pytest.warns(EpifluxWarning, match=f"'{heading}' seems to hold running totals.*cumulative=true"):
        reader(file)
    assert reader(file, cumulative=True, missing=0)[heading][14] == 10


@pytest.mark.parametrize(
    ("heading", "counts"), [("cumCases", [5, 3, 4]), ("Cumbria", [1, 2, 3]), ("total_doses", [1, 2, 3])]
)
def test_daily_counts_that_may_pass(write, heading, counts):
    assert read_doses(write("\n".join(map(str, [heading, *counts]))))[heading].tolist() == counts
