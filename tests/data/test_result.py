import pickle

import numpy as np
import pytest

import aisid


def test_a_value_that_is_not_finite_is_missing():
    measure = aisid.Measure(np.float32("nan"), "mV", (np.float64(1), np.inf))
    assert (measure.value, measure.interval) == (None, (1, None))
    assert measure.missing


def test_measures_and_findings_read_as_attributes():
    result = aisid.Result(
        kind="k", label="l", findings={"verdict": "ais"}, measures={"n": aisid.Measure(3)}
    )
    result = pickle.loads(pickle.dumps(result))
    assert (result.verdict, result.n.value) == ("ais", 3)
    with pytest.raises(AttributeError, match="It has: verdict, n"):
        _ = result.verdikt


def test_a_notebook_shows_measures_and_keeps_text_as_text():
    measures = {"onset_us": aisid.Measure(-310.04, "µs", (-350, None))}
    html = aisid.Result(kind="site", label="<b>", measures=measures)._repr_html_()
    assert ("-310 µs [-350, open]" in html, "<b>" in html) == (True, False)


def test_a_notebook_draws_a_trace_with_its_extremes():
    values = np.zeros(5000)
    values[2501] = -80
    result = aisid.Result(kind="k", label="l", traces={"lfp": aisid.Trace(values, "µV", -40, 0.01)})
    assert "240,69.0" in result._repr_html_()  # half-way along, at the bottom
    assert repr(result) == "<Result: k 'l', 0 measures>"
