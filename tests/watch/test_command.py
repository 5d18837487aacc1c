import json
import signal
import subprocess
import sys

import pytest

import aisid


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C as POSIX does")
def test_json_lines_until_ctrl_c(cell):
    command = [sys.executable, "-m", "aisid", "watch", cell, "--json", "--cell", "c7"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watch:
        documents = [json.loads(watch.stdout.readline()) for _ in range(4)]
        watch.send_signal(signal.SIGINT)
        assert b"Traceback" not in watch.communicate(timeout=60)[1]
    assert (watch.returncode, [len(d["sites"]) for d in documents]) == (0, [1, 2, 3, 4])
    assert [result.cell for result in aisid.load()] == ["c7"] * 5


def test_the_live_demo_prints_plain_lines_without_a_terminal(run):
    done = run("demo", "--live", "--seconds", 0)
    lines = done.out.splitlines()
    assert (done.status, len({line.partition(":")[0] for line in lines})) == (0, 7)
    assert "lifted in simulated_4_lifted.abf" in done.out
    assert "simulated cell: the AIS is on axon" in lines[-1]
