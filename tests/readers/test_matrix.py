import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiflux import InputError
from epiflux._readers.matrix import ContactMatrix

CUTS = st.sets(st.integers(1, 19), max_size=5).map(lambda cuts: [0, *sorted(cuts)])


def test_reciprocity_is_not_symmetry():
    assert np.asarray(ContactMatrix([[2, 4], [1, 3]]).reciprocal([100, 200])).tolist() == [[2, 3], [1.5, 3]]
    labelled = ContactMatrix([[2, 4], [1, 3]], groups=["a", "b"])
    assert np.asarray(labelled.reciprocal({"b": 200, "a": 100})).tolist() == [[2, 3], [1.5, 3]]


def test_an_empty_group_gives_zeros():
    matrix = ContactMatrix([[2, 4], [1, 3]], groups=[0, 20])
    assert np.asarray(matrix.reciprocal([100, 0])).tolist() == [[2, 2], [0, 0]]
    assert np.asarray(matrix.regroup(["0+"], [100, 0])).tolist() == [[6]]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(CUTS, CUTS, st.integers(0, 1000))
def test_regrouping_agrees_with_a_count_by_single_years(old, new, seed):
    random = np.random.default_rng(seed)
    values, people = random.uniform(0, 5, (len(old), len(old))), random.uniform(1, 100, 21)
    band, group = (np.searchsorted(cuts, range(21), side="right") - 1 for cuts in (old, new))
    expected = np.zeros((len(new), len(new)))
    for person, contact in itertools.product(range(21), repeat=2):
        met = values[band[person], band[contact]] * people[contact] / people[band == band[contact]].sum()
        expected[group[person], group[contact]] += people[person] * met / people[group == group[person]].sum()
    population = dict(zip([*map(str, range(20)), "20+"], people, strict=True))
    matrix = ContactMatrix(values, groups=old).regroup(new, population)
    np.testing.assert_allclose(matrix, expected, rtol=1e-12)
    totals = np.bincount(group, people)[:, None] * np.asarray(matrix.reciprocal(population))
    np.testing.assert_allclose(totals, totals.T, rtol=1e-12)


def test_a_band_is_split_only_when_asked():
    matrix = ContactMatrix([[2, 4], [1, 3]], groups=[0, 20])
    with pytest.raises(InputError, match=r"cut at 5.*split_evenly"):
        matrix.regroup([0, 5, 20], [100, 200])
    split = matrix.regroup([0, 5, 20], [100, 200], split_evenly=True)
    assert np.asarray(split).tolist() == [[0.5, 1.5, 4], [0.5, 1.5, 4], [0.25, 0.75, 3]]
    with pytest.raises(InputError, match=r"20\+, which the groups cut at 65"):
        matrix.regroup([0, 20, 65], [100, 200], split_evenly=True)


def test_it_is_a_value():
    source = np.array([[2.0, 4], [1, 3]])
    matrix = ContactMatrix(source, groups=["a", "b"])
    source[0, 0] = 9
    assert matrix.to_pandas().loc["a"].to_dict() == {"a": 2, "b": 4}
    assert pickle.loads(pickle.dumps(matrix)) == matrix == ContactMatrix(matrix.to_pandas()[["b", "a"]])
    with pytest.raises(ValueError, match="read-only"):
        np.asarray(matrix)[0, 0] = 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ContactMatrix([[1, 2]]), "square"),
        (lambda: ContactMatrix([[np.nan]]), "finite"),
        (lambda: ContactMatrix([[1]], groups=["a", "b"]), "1 rows for 2 groups"),
        (lambda: ContactMatrix(pd.DataFrame([[1]], index=["a"], columns=["b"])), "unknown group 'b'"),
        (lambda: ContactMatrix([[1]]).regroup([0], [1]), "no age labels"),
        (lambda: ContactMatrix([[1]], groups=["a"]).reciprocal([1, 2]), "one for each of a"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_sums_and_multiples_go_by_label():
    home = ContactMatrix([[1, 2], [3, 4]], groups=["young", "old"])
    work = ContactMatrix([[10, 20], [30, 40]], groups=["old", "young"])
    assert home + 0.5 * work == ContactMatrix([[21, 17], [13, 9]], groups=["young", "old"])
    assert sum([home, home]) == home * 2 == ContactMatrix(home.values) + home
    for other in (ContactMatrix([[1]]), ContactMatrix(work.values, groups=["a", "b"]), 1):
        with pytest.raises(InputError):
            home + other
    with pytest.raises(InputError, match="2 and 1 rows"):
        ContactMatrix(home.values) + ContactMatrix([[1]])


def test_a_population_may_be_a_file(tmp_path):
    (tmp_path / "people.csv").write_text("age,people\n20+,200\n0-19,100\n")
    matrix = ContactMatrix([[2, 4], [1, 3]], groups=[0, 20])
    assert matrix.reciprocal(tmp_path / "people.csv").values.tolist() == [[2, 3], [1.5, 3]]
