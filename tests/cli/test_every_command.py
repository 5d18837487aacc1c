"""Each command runs once on the demo's files. `.ci/lowest` relies on this to try each library."""

import shlex
from pathlib import Path

import pytest
import typer

from aisid.cli.main import application

SESSIONS = {
    "electrodes": [
        "plugins",
        "info drug/simulated_cell1.abf",
        "view drug/simulated_cell1.abf --from-s 1 --to-s 2 --figure raw.png",
        "identify electrodes --cell a --figure cell.svg",
        "reanalyse --threshold dvdt --jobs 2",
        "effect drug/simulated_cell1.abf --settle-s 60 --figure drug.pdf",
        "tag genotype=wt --cell a",
        "rename a b",
        "show aisid-results.h5",
        "export -o sites.xlsx",
        "report -o report.html",
        "exclude aisid-results.h5 --cell b --reason moved",
    ],
    "images": [
        "stain stain.tif --path axon.csv --channel 2=AnkG --figure stain.png",
        "speed movie.tif --path axon.csv --ais stain --offset 400 --figure speed.png",
        "morph simulated_cell.swc --no-archive --figure tree.png",
        "morph study",
        "regress aisid-results.h5 study/spikes.csv --y half_width_ms --x morphology_abd_segments"
        " --figure regression.png",
    ],
    "cohort": [
        "excitability cohort/*/steps.abf --archive c.h5",
        "spikes cohort/*/steps.abf --archive c.h5",
        "compare c.h5 cohort/cells.csv --y spikes_half_width_ms --group genotype --nest animal"
        " --figure groups.png",
        "curves c.h5 cohort/cells.csv --x current_pa --y rate_hz --group genotype --figure f.png",
        "histogram c.h5 --y spikes_half_width_ms --figure histogram.png",
        "overlay c.h5 cohort/cells.csv --group genotype --figure overlay.png",
        "correlate c.h5 --x excitability_rheobase_pa --y spikes_half_width_ms --figure r.png",
    ],
    "models": [
        "model axon --preset cortical --record plan --site axon:35",
        "model tree --figure tree.png",
        "model cell study/simulated_04.swc",
    ],
}
FIRST = "demo try"
WAITS_FOR_CTRL_C = "watch"  # so tests/watch/test_command.py runs it


@pytest.mark.parametrize("session", SESSIONS)
def test_a_session(session, run, monkeypatch):
    if session == "models":
        pytest.importorskip("neuron")
    assert run(*FIRST.split()).status == 0
    monkeypatch.chdir("try")
    for line in SESSIONS[session]:
        words = shlex.split(line)
        done = run(*words)
        assert done.status == 0, f"{line}: {done.err}"
        if words[-2:-1] in (["--figure"], ["-o"]):
            assert Path(words[-1]).stat().st_size, line


def test_no_command_is_left_out():
    lines = [FIRST, WAITS_FOR_CTRL_C, *(line for each in SESSIONS.values() for line in each)]
    for name, command in typer.main.get_command(application()).commands.items():
        for inner in getattr(command, "commands", [""]):
            start = [name, *inner.split()]
            assert start in [line.split()[: len(start)] for line in lines]


def test_help_describes_the_arguments_and_spells_the_flags_as_the_manual_does(run):
    """Each of these is wrong with some version of Typer."""
    text = " ".join(run("identify", "--help").out.split())
    assert "PATH... The recordings of the sites" in text
    assert "--rule RULE" in text
    assert "\\[" not in text
