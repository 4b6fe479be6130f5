"""Published files, read as they are. They are other people's data, so the tests skip without them."""

import numpy as np
import pandas as pd
import pytest

from epiflux import InputError
from epiflux._readers.contact_reader import read_contact_matrix
from epiflux._readers.population_reader import read_population
from epiflux._readers.series_readers import read_cases, read_doses
from places import SHARED

DATA = SHARED / "data"
SIX = ["0-4", "5-14", "15-34", "35-59", "60-79", "80+"]
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the published files are not here")


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def test_matrices():
    files = [*DATA.glob("germany/*.txt"), *DATA.glob("germany/*2021*.csv")]
    assert len(files) == 10
    for file in files:
        expected = np.loadtxt(file, delimiter="," if file.suffix == ".csv" else None)
        np.testing.assert_array_equal(read_contact_matrix(file), expected)
    prem = sum(np.asarray(read_contact_matrix(file)) for file in DATA.glob("germany/prem*.csv"))
    assert radius(prem) == pytest.approx(9.9132, abs=5e-5)
    assert radius(read_contact_matrix(DATA / "germany/mistry2021_all_85.csv")) == pytest.approx(
        14.4104, abs=5e-5
    )


def test_population_and_regrouping():
    file = DATA / "germany/age_distribution.csv"
    people = read_population(file)
    assert (len(people), people.sum(), people.index[-1]) == (85, 84_695_563, "84+")
    six = read_population(file, groups=SIX)
    assert (six["0-4"], six["80+"]) == (people.iloc[:5].sum(), people.iloc[80:].sum())
    home = DATA / "germany/prem2021_home.csv"
    matrix = read_contact_matrix(home, bands=range(0, 80, 5), groups=SIX, population=people)
    sixteen = np.add.reduceat(people.to_numpy(), range(0, 80, 5))
    assert (six.to_numpy() @ np.asarray(matrix)).sum() == pytest.approx(
        (sixteen @ np.loadtxt(home, delimiter=",")).sum()
    )


def test_rki():
    file = DATA / "surveillance/rki_cases_by_age_daily.csv"
    cases = read_cases(file, value="Faelle_neu", groups=SIX)
    raw = pd.read_csv(file)
    assert cases.shape == (426, 6)
    assert cases.sum().sum() == raw[raw.Altersgruppe != "00+"].Faelle_neu.sum()
    differences = read_cases(file, value="Faelle_gesamt", cumulative=True, groups=SIX)
    pd.testing.assert_frame_equal(differences.iloc[1:], cases.iloc[1:])
    with pytest.raises(InputError, match=r"Name it with value.*Faelle_neu"):
        read_cases(file)


def test_italy():
    file = DATA / "surveillance/italy_vaccinations_by_age_daily.csv"
    sexes = ["sesso_maschile", "sesso_femminile"]
    doses = read_doses(file, value=sexes, sum_over="area")
    assert (doses.sum().sum(), doses.shape[1]) == (512_824, 9)
    assert read_doses(file, value=sexes, sum_over="area", groups=[0, 16, 60]).sum().sum() == 512_824
    with pytest.raises(InputError, match=r"differ in area.*sum_over"):
        read_doses(file, value=sexes)


def test_ssi():
    file = DATA / "surveillance/ssi_denmark_test_pos_over_time.csv"
    tests = read_cases(file)
    assert tests.loc["2023-02-07"].tolist() == [141, 2017, 7.0, 47, 2064, 66_116_589]
    assert tests["NewPositive"].sum() == 3_400_917
    assert read_cases(file, value="Tested").sum().item() == 66_116_589


def test_denmark_and_boarding_school():
    file = DATA / "denmark/incidence.csv"
    infected = read_cases(file, value="n_infected")
    assert list(infected.columns) == ["00-29", "30-59", "60+"]
    assert infected.sum().sum() == pytest.approx(pd.read_csv(file).n_infected.sum())
    school = read_cases(DATA / "surveillance/influenza_england_1978_school.csv")
    assert (list(school.columns), len(school), school["in_bed"].max()) == (
        ["in_bed", "convalescent"],
        14,
        298,
    )
