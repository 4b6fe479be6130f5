import itertools

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon

from epiflux import InputError
from epiflux._canvas.diagram import draw_diagram
from epiflux._inputs.phase_type.law import PhaseType
from epiflux._models.flow.custom import arrows_of
from epiflux._models.flow.flow import Flow
from epiflux._models.flow.structure import Structure

matplotlib.use("Agg")


def course(level, susceptible, recovered):
    names = ["exposed", "infected_no_symptoms", "infected_symptoms", "infected_severe", "infected_critical"]
    e, a, i, h, u = (name + level for name in names)
    ac, ic, d = a + "_confirmed", i + "_confirmed", "dead" + level
    links = [(susceptible, e), (e, a), (a, i), (ac, ic), (i, h), (ic, h), (h, u), (h, d), (u, d)]
    links += [(source, recovered) for source in (a, ac, i, ic, h, u)]
    return [susceptible, e, a, ac, i, ic, h, u, d], links, [e, a, ac, i, ic, h, u]


def secir():
    names, links, infected = course("", "susceptible", "recovered")
    return [*names, "recovered"], [(*link, "", True) for link in links], infected


def secirvvs():
    levels = ["_naive", "_partial_immunity", "_improved_immunity"]
    parts = [course(level, "susceptible" + level, "susceptible" + levels[2]) for level in levels]
    names, links, infected = (list(itertools.chain(*pieces)) for pieces in zip(*parts, strict=True))
    doses = [
        ("susceptible" + one, "susceptible" + other, "doses", True)
        for one, other in itertools.pairwise(levels)
    ]
    return names, [(*link, "", True) for link in links] + doses, infected


def seirs():
    flows = [Flow(None, "S", "mu * N"), Flow("S", "E", "beta * contact(I / N)"), Flow("I", "R", "gamma")]
    flows += [
        Flow("E", "I", stay_time=PhaseType.erlang(2, 3)),
        Flow("R", "S", "omega"),
        Flow("S", "V", "phi"),
    ]
    flows += [Flow("V", "S", "waning"), Flow("I", "cases", "rho", remove=False)]
    flows += [Flow(name, None, "mu") for name in "SEIRV"]
    return [*"SEIRV", "cases"], arrows_of(Structure([*"SEIRV", "cases"], flows)), ["E", "I"]


def host_and_vector():
    flows = [
        ("Sh", "Ih", "a * b * Iv / N", True),
        ("Ih", "Sh", "r", True),
        ("Sv", "Iv", "a * c * Ih / N", True),
    ]
    flows += [(None, "Sv", "g * m * N", True), ("Sv", None, "g", True), ("Iv", None, "g", True)]
    return ["Sh", "Ih", "Sv", "Iv"], flows, ["Ih", "Iv"]


def of_type(ax, kind):
    return [patch for patch in ax.patches if type(patch) is kind]


@pytest.mark.parametrize("model", [secir, secirvvs, seirs, host_and_vector])
def test_everything_is_drawn_and_nothing_overlaps(model):
    names, flows, infected = model()
    (ax,) = draw_diagram(names, flows, infected).axes
    pyplot.close(ax.figure)
    boxes, lines = of_type(ax, FancyBboxPatch), of_type(ax, PathPatch)
    assert (len(boxes), len(lines)) == (len(names), len(flows))
    assert sum(line.get_linestyle() == "--" for line in lines) == sum(not flow[3] for flow in flows)
    texts = [text.get_window_extent() for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(texts, 2))
    insides = [box.get_bbox().padded(-0.02) for box in boxes]
    assert not any(line.get_path().intersects_bbox(box, filled=False) for line in lines for box in insides)
    tips = [head.get_xy()[0] for head in of_type(ax, Polygon)]
    for name, box in zip(names, boxes, strict=True):
        arriving = sum(box.get_bbox().padded(0.01).contains(*tip) for tip in tips)
        assert arriving == sum(flow[1] == name for flow in flows)


def test_text_stays_text_on_the_given_axes():
    ax = Figure().add_subplot()
    assert draw_diagram([r"$\bad$", "_b"], [("_b", "_b", "$x^$", False)], [], ax=ax) is ax.figure
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts] == [r"$\bad$", "_b", "$x^$"]


def test_refusals():
    with pytest.raises(InputError, match="did you mean 'I'"):
        draw_diagram(["S", "I"], [("S", "i", "", True)], [])
    with pytest.raises(InputError, match="from 1 to 100"):
        draw_diagram([f"c{k}" for k in range(101)], [], [])
