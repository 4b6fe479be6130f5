"""Each season, read off the reproduction number of a model that has nothing else."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epiflux as ef

DAYS = np.arange(1101.0)
NORMALS = [3.6, 3.7, 6.4, 11.2, 15.6, 18.5, 21.2, 21.2, 17.2, 12.3, 7.6, 4.7]
RESPONSES = {1: (0.1229882, 10.53276565, 1, 0.4825524), 2: (0.10372262, 11.4137904, 0.95672625, 0.5042782)}


def followed(season, start_date=None):
    model = ef.Seir(season=season, time_exposed=1, time_infectious=1, overall_infection_risk=1)
    model = model.replace(malthusian_matching=False)
    return ef.simulate(model, {"total": 1}, times=DAYS, start_date=start_date).reproduction_number()


def cosine(years, peak=20.09946, scale=0.5726693):
    return 1 - scale * (1 - np.cos(2 * np.pi * (years - peak / 365))) / 2


def normals(years):
    return np.interp(years, (np.arange(12) + 0.5) / 12, NORMALS, period=1)


def by_temperature(temperatures, version, scale=None):
    steepness, midpoint, shape, default = RESPONSES[version]
    scale = scale or default

    def response(degrees):
        return (1 + np.exp(-steepness * (degrees - midpoint))) ** (-1 / shape)

    return 1 - scale / (response(21.2) - (1 - scale) * response(3.6)) * response(temperatures)


def test_the_cosine_is_one_at_the_start_date_of_a_leap_year():
    expected = cosine(60 / 366 + DAYS / 365)
    assert_allclose(followed("cosine", "2020-03-01"), expected / expected[0], rtol=1e-9)


def test_without_a_start_date_the_year_begins_at_time_zero():
    expected = cosine(DAYS / 365, 100, 0.3)
    assert_allclose(
        followed({"model": "cosine", "peak": 100, "scale": 0.3}), expected / expected[0], rtol=1e-9
    )


def test_a_reference_date():
    expected = cosine(59 / 365 + (DAYS - 40) / 365)
    found = followed({"model": "cosine", "reference_date": "2021-03-01"}, "2021-01-20")
    assert_allclose(found, expected / expected[40], rtol=1e-9)


@pytest.mark.parametrize(("version", "scale"), [(1, None), (2, None), (1, 0.2)])
@pytest.mark.parametrize(("start_date", "day"), [("2021-01-01", 0), ("2021-12-25", 358)])
def test_normal_temperatures(version, scale, start_date, day):
    season = {"model": "temperature", "version": version} | ({"scale": scale} if scale else {})
    expected = by_temperature(normals((day + DAYS) / 365), version, scale)
    assert_allclose(followed(season, start_date), expected / expected[0], rtol=1e-9)


@pytest.mark.parametrize("first", [0, 500])
def test_own_temperatures_lie_between_the_normals(first):
    own = pd.Series([25.0, -3, 8], pd.date_range("2021-04-01", periods=3) + pd.Timedelta(days=first))
    temperatures = normals((90 + DAYS) / 365)
    temperatures[first : first + 3] = own
    expected = by_temperature(temperatures, 2)
    found = followed({"model": "temperature", "version": 2, "temperatures": own}, "2021-04-01")
    assert_allclose(found, expected / expected[0], rtol=1e-9)


def test_temperatures_from_a_file(tmp_path):
    (tmp_path / "weather.csv").write_text("date,maximum\n2021-04-01,25.5\n2021-04-02,-3\n")
    (tmp_path / "case.toml").write_text("""format = 1\nmodel = "seir"\ninitial.total = 1
        time = { start_date = 2021-04-01, end = 1 }
        parameters = { time_exposed = 1, time_infectious = 1, overall_infection_risk = 1 }
        season = { model = "temperature", version = 2, temperatures = "weather.csv" }""")
    expected = by_temperature(np.array([25.5, -3]), 2)
    assert_allclose(
        ef.load_scenario(tmp_path / "case.toml").run().reproduction_number(), expected / expected[0]
    )


def test_a_table_is_linear_and_may_repeat():
    table = ef.TimeTable({0: 2, 10: 4, 30: 2}, interpolation="linear")
    assert_allclose(followed(table), np.interp(DAYS, [0, 10, 30], [1, 2, 1]))
    assert_allclose(followed(table.replace(period=30)), np.interp(DAYS % 30, [0, 10, 30], [1, 2, 1]))


@pytest.mark.parametrize(
    ("season", "message"),
    [
        ("cosin", "did you mean 'cosine'"),
        ({"model": "cosine", "version": 1}, "unknown key 'version'"),
        ({"model": "cosine", "reference_date": "2021-01-01"}, "no start_date"),
        ({"model": "temperature", "scale": 0.9}, "must be below"),
        ({"model": "temperature", "temperatures": {0: 5}}, "set version to 2"),
        ({"model": "temperature", "version": 2, "temperatures": {0: 280}}, "from -90 to 60"),
        ({"model": "table"}, "values is missing"),
        ({"model": "table", "values": {0: 0, 9: 1}}, "reference date"),
        (ef.TimeTable({0: 1, 9: 2}), 'interpolation="linear"'),
    ],
)
def test_bad_seasons_are_refused(season, message):
    with pytest.raises(ef.InputError, match=message):
        followed(season)
