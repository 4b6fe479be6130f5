from itertools import pairwise
from math import inf

import pytest

from epiflux import InputError
from epiflux._labels.ages import match_groups, parse_band, parse_bands
from epiflux._readers.regroup import without_totals

SPELLINGS = {
    (0, 5): "0-4|00-04|00_04|0 to 4|0–4|[0,5)|[0, 4]|<5|under 5|A00-A04|Y_LT5|X0.4|0-4 years|age_0_4",
    (0, 6): "0 bis unter 6|<=5",
    (5, 10): "5-9|Y5-9|5 - 9 Jahre|(4,9]|5..9|aged 5 to 9",
    (80, inf): "80+|[80,Inf)|>=80|≥ 80|80 and over|over 80|>79|A80+|Y_GE80|80plus|X80.|80 years and older",
    (7, 8): "7|07|7 years",
}


@pytest.mark.parametrize("band", SPELLINGS)
def test_spellings(band):
    for label in SPELLINGS[band].split("|"):
        assert parse_band(label) == band, label


@pytest.mark.parametrize("label", ["0.4", "9-5", "2020", "children", "0-5 months", "", "5-" * 40])
def test_other_labels_are_no_ages(label):
    assert parse_band(label) is None


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        ("0-5|5-10|10+", [0, 5, 10, inf]),
        ("0-5|5-10|>10", [0, 5, 10, inf]),
        ("0|5|15", [0, 5, 15, inf]),
        ("0|1|5|10", [0, 1, 5, 10, inf]),
        ("20|30|40", [20, 30, 40, inf]),
        ("0|1|2", [0, 1, 2, 3]),
        ("0-17|>17", [0, 18, inf]),
        ("<18|18-65|over 65", [0, 18, 66, inf]),
        ("0-64|over 65", [0, 65, inf]),
    ],
)
def test_labels_are_read_together(labels, edges):
    assert parse_bands(labels.split("|")) == list(pairwise(edges))


def test_sums_are_no_groups():
    labels = ["60+", "Total", "0_59", "00_04", "05_59", "00+", "unassigned", "60_89", "90+"]
    assert without_totals(labels, "file") == ["00_04", "05_59", "60_89", "90+", "unassigned"]


def test_matching_is_by_meaning():
    assert match_groups(["[15,Inf)", "00_04", "5 to 14"], ["0-4", "5-14", "15+"], "file") == [1, 2, 0]
    with pytest.raises(InputError, match="'0-9', which is none of the groups"):
        match_groups(["0-9", "10+"], ["0-4", "5+"], "file")
