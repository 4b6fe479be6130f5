"""Runs, derivatives, R0, R(t) and the growth rate of a flow model do not depend on how it is written."""

import dataclasses
import warnings

import numpy as np
import pytest

import epiflux as ef
from equivalence.drafts import assert_agree, findings
from equivalence.random_models import random_draft
from equivalence.rewritings import REWRITINGS, rewritten
from equivalence.seeds import seeds


def changed_drafts(name):
    """For each seed, the first model from there on in which a rewriting finds something to do."""
    for seed in seeds(name, 1):
        for attempt in range(100):
            draft = random_draft([seed, attempt])
            if repr(other := rewritten(draft, [name], [seed, attempt])) != repr(draft):
                yield draft, other
                break
        else:
            pytest.fail(f"{name} changes no model")


@pytest.mark.parametrize("name", REWRITINGS)
def test_one_rewriting(name):
    for draft, other in changed_drafts(name):
        assert_agree(findings(other), findings(draft))


@pytest.mark.parametrize("seed", seeds("several", 10))
def test_several_rewritings(seed):
    draft, names = random_draft(seed), np.random.default_rng(seed).choice(list(REWRITINGS), 4, replace=False)
    assert_agree(findings(rewritten(draft, names, seed)), findings(draft))


@pytest.mark.parametrize("seed", seeds("order", 20))
def test_an_order_that_changes_r0_is_warned_of(seed):
    draft = random_draft(seed)
    draft.flows = [flow for flow in draft.flows if flow.source or flow.target != "I"]
    other = dataclasses.replace(draft, compartments=draft.compartments[::-1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ef.EpifluxWarning)
        expected = draft.build().basic_reproduction_number()
        assert "post_infected" not in str([each.message for each in caught])
        found = other.build().basic_reproduction_number()
    assert found == pytest.approx(expected) or "post_infected" in str([each.message for each in caught])


def test_a_small_change_is_no_rewriting():
    draft = random_draft(0)
    other = dataclasses.replace(
        draft, parameters=draft.parameters | {"beta": 1.0001 * draft.parameters["beta"]}
    )
    with pytest.raises(AssertionError, match="R0"):
        assert_agree(findings(other), findings(draft))
