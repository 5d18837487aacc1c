"""The error for a measure under the wrong one of its names gives the right one."""

import pytest

import aisid

SOURCES = [aisid.plugin.Source(path=f"{i}.abf", sha256=str(i)) for i in range(3)]


def result(kind, source, measures, **more):
    measures = {name: aisid.Measure(1.0) for name in measures}
    cell = f"cell{source.sha256}"
    return aisid.Result(
        kind=kind, label="a", cell=cell, measures=measures, inputs=(source,), **more
    )


@pytest.fixture
def archive():
    results = []
    for source in SOURCES:
        results += [
            result("cell", source, ["initiation_um"], findings={"ais_site": "a"}),
            result("site", source, ["sink_uv", "early_sink_uv"], findings={"verdict": "ais"}),
            result("spikes", source, ["half_width_ms"]),
            result("condition", source, ["half_width_ms"]),
            result("stain", source, ["length_um"]),
        ]
    aisid.save(results, "a.h5")
    return "a.h5"


@pytest.mark.parametrize(
    ("wanted", "by", "advice"),
    [
        ("sink_uv", "cell", "Did you mean ais_sink_uv?"),
        ("Sink", "cell", "Did you mean ais_sink_uv?"),
        ("site_sink_uv", "cell", "Did you mean ais_sink_uv?"),
        ("early_sink_uv", "cell", "Did you mean ais_early_sink_uv?"),
        ("half_width_ms", "cell", "spikes_half_width_ms or condition_half_width_ms?"),
        ("ais_length_um", "cell", "Did you mean stain_length_um?"),
        ("cell_initiation_um", "cell", "Did you mean initiation_um?"),
        ("ais_sink_uv", "site", "Did you mean sink_uv?"),
        ("ais_early_sink_uv", "site", "--where verdict=ais"),
        ("spikes_half_width_ms", "site", "Did you mean half_width_ms?"),
        ("condition_ttx_half_width_ms", "site", "--where kind="),
        ("initiation_um", "site", "--by cell"),
    ],
)
def test_the_error_gives_the_right_name(wanted, by, advice, archive, run):
    outcome = run("histogram", archive, "--y", wanted, "--by", by)
    assert outcome.status == 1
    assert advice in " ".join(outcome.err.split())


def test_an_exported_table_gets_the_same_advice(archive, run):
    run("export", archive, "--by", "cell", "-o", "cells.csv")
    outcome = run("histogram", "cells.csv", "--y", "length_um")
    assert "Did you mean stain_length_um?" in " ".join(outcome.err.split())
