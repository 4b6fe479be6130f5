"""Small, illustrative SECIR scenarios, in code and as a document."""

import copy

import epiflux as ef

PARAMETERS = {
    "time_exposed": 3.0,
    "time_infected_no_symptoms": 2.0,
    "time_infected_symptoms": 6.0,
    "time_infected_severe": 9.0,
    "time_infected_critical": 7.0,
    "transmission_probability_on_contact": 0.04,
    "recovered_per_infected_no_symptoms": 0.25,
    "severe_per_infected_symptoms": 0.1,
    "critical_per_severe": 0.25,
    "deaths_per_critical": 0.3,
}
#: With these stated, `PARAMETERS` serve SECIRVVS too.
NO_PROTECTION = {"reduc_exposed_partial_immunity": 1.0, "reduc_exposed_improved_immunity": 1.0}
#: The days for which one infected person of `PARAMETERS` is infectious, on average.
INFECTIOUS_DAYS = 2 + 0.75 * 6
GROUPS = ["0-19", "20+"]
MATRIX = [[9.0, 2.0], [1.0, 6.0]]
INITIAL = {"total": [30_000.0, 70_000.0], "exposed": [10.0, 40.0]}


def one_group(contacts=10, **parameters):
    return ef.Secir(contacts=contacts, **PARAMETERS | parameters)


def two_groups(contacts=MATRIX, groups=GROUPS, **parameters):
    return ef.Secir(groups=groups, contacts=contacts, **PARAMETERS | parameters)


def scenario(contacts=MATRIX, **options):
    """Two groups, for 60 days unless `options` say otherwise."""
    return ef.Scenario(two_groups(contacts), INITIAL, **({} if "times" in options else {"end": 60}) | options)


def document(**tables):
    """The document of `scenario()`, with some tables replaced."""
    common = {"format": 1, "model": "secir", "groups": GROUPS, "time": {"end": 60}, "parameters": PARAMETERS}
    return copy.deepcopy(common | {"initial": INITIAL, "contacts": {"all": {"baseline": MATRIX}}} | tables)
