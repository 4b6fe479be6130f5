"""Small files laid out as health and statistics offices publish theirs. All numbers are illustrative."""

import json
import warnings
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epiflux as ef

FILES = Path(__file__).parent / "files"
EXPECTED = json.loads((FILES / "expected.json").read_text("utf-8"))
READABLE = [name for name, case in EXPECTED.items() if "total" in case]
WARNINGS = {"undated_rows.csv": r"without a time in the column 'DATE' are left out \(2 of 56"}


def read(name, **changes):
    case = EXPECTED[name]
    return attrgetter(case["reader"])(ef)(FILES / name, **case["options"] | changes)


@pytest.mark.parametrize("name", READABLE)
def test_the_right_answer(name):
    if name in WARNINGS:
        with pytest.warns(ef.EpifluxWarning, match=WARNINGS[name]):
            table = read(name)
    else:
        table = read(name)
    case, values = EXPECTED[name], np.asarray(table)
    assert np.nansum(values) == pytest.approx(case["total"])
    assert [*values.shape, 1][:2] == case["shape"]
    if "first" in case:
        assert table.index[0] == pd.Timestamp(case["first"])


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in READABLE])
def test_what_is_in_doubt_is_named(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ef.EpifluxWarning)
        with pytest.raises((ef.InputError, ef.EpifluxWarning)) as raised:
            read(name)
    assert EXPECTED[name]["refused"] in str(raised.value).replace(str(FILES / name), "")


@pytest.mark.parametrize(
    ("name", "remedy", "total"),
    [
        ("one_group_who.csv", {"value": "New_cases"}, lambda raw: raw.New_cases.sum()),
        (
            "one_group_nyt.csv",
            {"value": "cases", "cumulative": True},
            lambda raw: np.ptp(raw[raw.state == "Arland"].cases),
        ),
        (
            "numeric_keys_doses.csv",
            {"sum_over": ["BundeslandId_Impfort", "Impfstoff", "Impfserie"]},
            lambda raw: raw.Anzahl.sum(),
        ),
        (
            "age_code_zero_total.csv",
            {"where": {"clage_vacsi": 0}, "groups": ["all"]},
            lambda raw: raw[raw.clage_vacsi != 0].n_dose1.sum(),
        ),
        ("line_list_by_sex.csv", {"line_list": True}, len),
        ("dates_in_header_time.csv", {"time": None}, lambda raw: raw.iloc[0, 4:].sum()),
        (
            "week_as_day.csv",
            {"time": ["YEAR", "WEEK"], "weeks": "cdc"},
            lambda raw: raw[raw.YEAR == 2030].ILITOTAL.sum(),
        ),
        ("sparse_sum_all_nan.csv", {"missing": 0}, lambda raw: raw.CASES.sum()),
        ("doses_empty_cell.csv", {"missing": 0}, lambda raw: raw[["18-59", "60+"]].sum().sum()),
    ],
)
def test_the_remedy_works(name, remedy, total):
    raw = pd.read_csv(FILES / name, sep=None, engine="python")
    assert np.nansum(read(name, **remedy)) == total(raw)
