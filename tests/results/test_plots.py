import subprocess
import sys
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from matplotlib import dates
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from epiflux import EpifluxWarning, InputError
from epiflux._base import limits
from epiflux._results.run import Measure
from epiflux._results.time_series import TimeSeries


@pytest.fixture(autouse=True)
def no_display():
    matplotlib.use("agg")
    yield
    from matplotlib import pyplot

    pyplot.close("all")


def growing(sizes, groups=("a", "b"), start_date=None):
    """Each compartment is its size × time × the group's number."""
    times = np.arange(11.0)
    values = np.einsum("t,g,c->tgc", times, np.arange(1, len(groups) + 1), list(sizes.values()))
    return TimeSeries(times, values, groups=groups, compartments=list(sizes), start_date=start_date)


def drawn(figure):
    """For each panel's title, the last value of each curve."""
    return {
        axes.get_title(): {line.get_label(): line.get_ydata()[-1] for line in axes.lines}
        for axes in figure.axes
        if axes.lines
    }


def test_curves_of_like_size_share_axes_and_others_do_not():
    assert drawn(growing({"S": 2, "I": 1}).plot()) == {"": {"S": 60, "I": 30}}
    assert drawn(growing({"S": 1000, "I": 1}).plot()) == {"S": {"S": 30000}, "I": {"I": 30}}
    assert list(drawn(growing({"S": 1000, "I": 1}).plot(panels=False))) == [""]


def test_empty_compartments_are_named_and_left_out_unless_asked_for():
    result = growing({"S": 1, "I": 0})
    assert list(drawn(result.plot())) == ["S"]
    assert "not drawn: I." in result.plot().get_supxlabel()
    assert drawn(result.plot("I", log=True)) == {"I": {"I": 0}}


def test_levels_and_variants_share_a_panel():
    sizes = {"exposed_naive": 0, "dead_naive": 1, "exposed_partial_immunity": 2, "dead_partial_immunity": 3}
    assert list(drawn(growing(sizes).plot(panels=True)).items()) == [
        ("exposed", {"partial_immunity": 60}),
        ("dead", {"naive": 30, "partial_immunity": 90}),
    ]
    flows = growing({"recovered:x->exposed:y": 1, "recovered:y->exposed:y": 2}).plot(panels=True)
    assert drawn(flows) == {"recovered → exposed": {"x → y": 30, "y": 60}}


def test_by_group():
    result = growing({"S": 5, "I": 1})
    assert drawn(result.plot(by_group=True)) == {"S": {"a": 50, "b": 100}, "I": {"a": 10, "b": 20}}
    together = drawn(result.plot(by_group=True, panels=False))
    assert together == {"": {"S, a": 50, "I, a": 10, "S, b": 100, "I, b": 20}}


def test_many_groups_get_a_colour_scale_for_a_legend():
    figure = growing({"I": 1}, [f"age {age}" for age in range(85)]).plot(by_group=True)
    panel, scale = figure.axes
    assert len({tuple(line.get_color()) for line in panel.lines}) == 85
    assert not figure.legends
    assert scale.get_yticklabels()[-1].get_text() == "age 84"


def test_measures_are_shaded_at_their_dates_and_cut_to_the_times_shown():
    run = SimpleNamespace(measures=(Measure(35, 2.5, 4), Measure(35, 8, np.inf), Measure(99, 20, 30)))
    (axes,) = growing({"I": 1}, start_date="2021-03-01")._with(run=run).plot().axes
    zero = dates.date2num(np.datetime64("2021-03-01"))
    (shade,) = axes.collections
    assert_allclose([path.get_extents().intervalx - zero for path in shade.get_paths()], [[2.5, 4], [8, 10]])
    assert_allclose(np.subtract(axes.get_xlim(), zero), [0, 10])


def test_a_decaying_curve_does_not_stretch_a_logarithmic_axis():
    result = TimeSeries(
        range(200), 0.1 ** np.arange(200.0).reshape(-1, 1, 1), groups=["a"], compartments=["I"]
    )
    (axes,) = result.plot(log=True).axes
    assert axes.get_yscale() == "log"
    assert 1e-7 < axes.get_ylim()[0] < 1 < axes.get_ylim()[1]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("sizes", [(1, 1000), (1000, 1)])
def test_two_results_on_the_same_axes_both_show(log, sizes):
    axes = Figure().subplots()
    for name, size in zip("AB", sizes, strict=True):
        assert growing({name: size}).plot(ax=axes, log=log) is axes.figure
    assert axes.get_ylim()[0] <= 3 < 30000 <= axes.get_ylim()[1]
    assert axes.lines[0].get_color() != axes.lines[1].get_color()
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["A", "B"]


def test_one_of_the_given_axes_for_each_compartment():
    figure = Figure()
    growing({"S": 2, "I": 1}).plot(ax=figure.subplots(2, 1))
    assert drawn(figure) == {"S": {"S": 60}, "I": {"I": 30}}
    with pytest.raises(InputError, match="ax holds 2 axes"):
        growing({"S": 2, "I": 1, "R": 1}).plot(ax=figure.axes)


def test_labels_are_shown_as_they_are(tmp_path):
    labels = ["_first", r"$\nonsense$", "$5 to $9", "$x_$"]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        growing({labels[2]: 1}, labels[:2]).plot(by_group=True, title=labels[3], file=tmp_path / "plot.svg")
    picture = (tmp_path / "plot.svg").read_text()
    assert all(f">{label}</text>" in picture for label in labels)


def test_saving_needs_no_pyplot_whatever_the_backend(tmp_path):
    code = (
        "import sys, matplotlib; from epiflux import TimeSeries; matplotlib.use('tkagg')\n"
        "TimeSeries([0], [[[1]]], groups=['a'], compartments=['S']).plot(file=sys.argv[1])\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "plot.png"], check=True, timeout=120)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_without_matplotlib_names_the_package():
    code = (
        "import sys; sys.modules['matplotlib'] = None; from epiflux import TimeSeries\n"
        "TimeSeries([0], [[[1]]], groups=['a'], compartments=['S']).plot()"
    )
    failure = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120).stderr
    assert failure.strip().endswith("plotting needs the package matplotlib: pip install matplotlib")


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"must end in one of .*png"):
        growing({"S": 1}).plot(file=tmp_path / "plot.csv")
    assert not list(tmp_path.iterdir())


def test_too_many_panels_or_curves(monkeypatch):
    monkeypatch.setattr(limits, "PANELS", 2)
    with pytest.warns(EpifluxWarning, match="2 largest of 3"):
        assert list(drawn(growing({"S": 50, "I": 1, "R": 900}).plot())) == ["S", "R"]
    with pytest.raises(InputError, match="41 curves"):
        growing({f"c{index}": 1 for index in range(41)}).plot(panels=False)


def test_labels_tell_runs_on_the_same_axes_apart():
    axes = Figure().subplots()
    growing({"ill": 2}).plot(ax=axes, label="open")
    growing({"ill": 1}).plot(ax=axes, label="closed")
    growing({"ill": 1, "dead": 1}).plot(ax=axes, label="masks")
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert legend == ["open", "closed", "masks: ill", "masks: dead"]
    assert len({line.get_color() for line in axes.lines}) == 4
    assert axes.get_title() == "ill"
