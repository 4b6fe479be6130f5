"""A user's subclass of Scenario keeps what it adds. The expected values are those of release e6a6004."""

import pytest

import epiflux as ef

MODEL = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.5)
INITIAL = {"total": 1e3, "exposed": 1}


class Counted(ef.Scenario):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self._outputs_counted = len(self.times)


class Preset(ef.Scenario):
    def __init__(self, days):
        super().__init__(MODEL, INITIAL, end=days)
        self._days = days


@pytest.mark.parametrize(
    ("change", "count"),
    [
        (lambda scenario: scenario.replace(end=9), 10),
        (lambda scenario: scenario.with_parameters(time_exposed=3), 6),
        (lambda scenario: scenario.with_damping(0.1, time=3), 6),
        (lambda scenario: scenario.with_reproduction_number(2), 6),
        (lambda scenario: scenario.run_ensemble({"time_exposed": [2]}).scenario_of(0), 6),
    ],
)
def test_a_copy_has_what_the_constructor_works_out(change, count):
    assert change(Counted(MODEL, INITIAL, end=5))._outputs_counted == count


def test_new_values_need_no_constructor():
    changed = Preset(7).with_parameters(time_exposed=3).with_reproduction_number(2)
    assert (changed._days, changed.parameters["time_exposed"]) == (7, 3)
    assert changed.basic_reproduction_number() == pytest.approx(2)


class CountedContacts(ef.Contacts):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self._counted = len(self.dampings)


class CountedSeir(ef.Seir):
    def __init__(self, **options):
        super().__init__(**options)
        self._counted = len(self.contacts.dampings)


def test_a_new_damping_reaches_the_constructors_of_model_and_contacts():
    model = CountedSeir(contacts=CountedContacts(1), **MODEL.parameters)
    changed = ef.Scenario(model, INITIAL, end=5).with_damping(0.1, time=3).model
    assert (changed._counted, changed.contacts._counted) == (1, 1)
