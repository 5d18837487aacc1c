import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aisid

VM = np.round(np.linspace(-70, -60, 60), 3)


def text(delimiter=",", decimal=".", header=("Time (ms)", "Vm (mV)", "LFP (µV)"), step=0.05):
    rows = [[f"{x:.6g}".replace(".", decimal) for x in (i * step, v, 5)] for i, v in enumerate(VM)]
    return "".join(delimiter.join(row) + "\n" for row in [header, *rows])


def read(content, name="a.csv", encoding="utf-8"):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(content.encode(encoding))
        return aisid.read(Path(folder, name))


def check(recording):
    assert recording.rate_hz == pytest.approx(20_000)
    assert recording.channels[0].values() == pytest.approx(VM)
    assert recording.channels[1].values() == pytest.approx(0.005)


@given(
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), ("  ", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Cell 3, site 2\n", "\n\n", "# exported 2026\n"]),
)
def test_every_way_of_saving_reads_alike(marks, encoding, newline, title):
    check(read((title + text(*marks)).replace("\n", newline), encoding=encoding))


@pytest.mark.parametrize(
    "header",
    [
        ("time_ms", "vm_mv", "lfp_uv"),
        ("T [MS]", "VM [MV]", "LFP [UV]"),
        ("# t (ms)", "Vm (mV)", "LFP (uV)"),
        ("Time,Vm,LFP\nms", "mV", "uV"),
        ("Time,Vm (mV),LFP (uV)\n(ms)", "-", ""),
    ],
)
def test_units_in_headings(header):
    check(read(text(header=header)))


def test_a_missing_unit_of_time_is_inferred_aloud():
    recording = read(text(header=("time", "Vm (mV)", "LFP (uV)"), step=5e-5))
    check(recording)
    assert "It is read in s, since only that" in recording.warnings[0]


def test_time_that_restarts_makes_sweeps():
    assert read(text() + text().split("\n", 1)[1]).sweeps == [(0, 60), (60, 120)]


def test_atf_has_its_sweeps_side_by_side():
    head = 'ATF\t1.0\n2\t5\n"Comment="\n"Signals="\t"Vm"\t"LFP"\t"Vm"\t"LFP"\n"Time (s)"'
    head += "".join(f'\t"Trace #{n} ({unit})"' for n in (1, 2) for unit in ("mV", "V"))
    recording = read(head + "\n0\t1\t2\t3\t4\n1e-4\t5\t6\t7\t8\n", "a.atf")
    found = {channel.name: channel.values().tolist() for channel in recording.channels}
    assert found == {"Vm": [1, 5, 3, 7], "LFP": [2000, 6000, 4000, 8000]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text().replace("-70,", "oops,"), "line 2: 'oops'"),
        (text() + "3,oops,5\n", "line 62: 'oops'"),
        (text() + "3,-60\n", "line 62: 2 values"),
        (text() + "3,nan,5\n", "line 62: 'nan'"),
        (text(header=("a", "b", "c")), "no time column"),
        (text().split("\n", 1)[1], "no heading"),
        ("Time (s),Vm (mV)\n0,1\n0,2\n0.1,3\n", "even steps"),
        ("notes on this cell\n", "not a recording"),
    ],
)
def test_what_is_unclear_is_refused(content, cause):
    with pytest.raises(aisid.InputError, match=cause):
        read(content)


def test_a_column_of_remarks_is_left_alone():
    lines = text().splitlines()
    lines[0] += ",Comment"
    lines[9] += ",drug in"
    check(read("\n".join(lines)))


def test_units_in_wide_brackets():
    check(read(text(header=("Time \uff08ms\uff09", "Vm (m V)", "LFP \uff08uV\uff09"))))


@pytest.mark.parametrize("marks", [(",", "."), ("\t", ","), (" ", ".")])
def test_a_long_recording_with_a_fault_near_its_end(marks):
    head, body = text(*marks).split("\n", 1)
    assert len(read(head + "\n" + body * 400).sweeps) == 400
    with pytest.raises(aisid.InputError, match="line 24002: 'x'"):
        read(head + "\n" + body * 400 + marks[0].join("1x2") + "\n")


@given(st.sampled_from([10, 12.5, 20, 25, 40, 50, 62.5, 90, 99]), st.integers(900, 3000))
def test_rounded_times_make_no_false_sweeps(khz, n):
    rows = "".join(f"{i / khz / 1e3:.5f},-60\n" for i in range(n))
    recording = read("Time (s),Vm (mV)\n" + rows * 2)
    assert recording.sweeps == [(0, n), (n, 2 * n)]
    assert recording.rate_hz == pytest.approx(1e3 * khz, rel=1 / n)


@pytest.mark.parametrize(
    "content",
    [
        text(header=("Time..ms.", "Vm..mV.", "lfp.uV")),
        text(header=("Milliseconds", "Sweep 1 Vm (mV)", "Sweep 1 LFP (uV)")),
        text(" ", header=("# Time (ms),", "Vm (mV),", "LFP (uV)")),
        text(" ", header=("% Time (ms)\tVm (mV)\tLFP (uV)",)),
        "Gain,10,100\n" + text() + "3,NaN,NaN\n",
        "".join(f"{'a,b,c' if i else 'x,y,z'},{n}\n" for i, n in enumerate(text().splitlines())),
        "".join(f"{i - 1 if i else ''},{n}\n" for i, n in enumerate(text().splitlines())),
    ],
    ids=range(7),
)
def test_as_other_programs_export(content):
    check(read(content))


def test_headings_may_repeat_for_each_sweep():
    assert read(text() * 2).sweeps == [(0, 60), (60, 120)]


def test_sweeps_may_be_grouped_by_channel():
    head = "Time (s),Sweep 1 Vm (mV),Sweep 2 Vm (mV),Sweep 1 LFP (V),Sweep 2 LFP (V)"
    recording = read(head + "\n0,1,3,2,4\n1e-4,5,7,6,8\n")
    found = {channel.name: channel.values().tolist() for channel in recording.channels}
    assert found == {"Vm": [1, 5, 3, 7], "LFP": [2000, 6000, 4000, 8000]}


@pytest.mark.parametrize("mark", ["NaN", "NA", ""])
@pytest.mark.parametrize("n_missing", [1, 3])
def test_missing_samples_at_the_start_are_left_out_with_a_warning(mark, n_missing):
    heading, samples = text().split("\n", 1)
    missing = "".join(f"{-0.05 * i:.2f},{mark},{mark}\n" for i in range(n_missing, 0, -1))
    recording = read(f"{heading}\n{missing}{samples}")
    check(recording)
    assert f"only missing samples before line {n_missing + 2}" in recording.warnings[0]


@pytest.mark.parametrize("first", ["-0.05,NaN,5", "NaN,-70,5", "-0.05,inf,inf", "-0.05,x,x"])
def test_a_fault_in_the_first_row_is_named_by_its_line(first):
    heading, samples = text().split("\n", 1)
    with pytest.raises(aisid.InputError, match=r"line 2: '\w+' is not a number"):
        read(f"{heading}\n{first}\n{samples}")


def test_a_column_without_a_unit_is_not_lost_for_starting_with_nan():
    lines = text(header=("Time (ms)", "Vm (mV)", "LFP")).splitlines()
    lines[1:3] = ["0,-70,NaN", "0.05,-70,NaN"]
    with pytest.raises(aisid.InputError, match="line 2: 'NaN'"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("time", "message"),
    [("", "no heading over its columns of numbers"), ("Time (s)", "no named column of samples")],
)
def test_numbers_without_names_are_refused_for_that(time, message):
    rows = "".join(f"{i / 1e4},-70,fine\n" for i in range(30))
    with pytest.raises(aisid.InputError, match=message):
        read(f"{time},,remark\n{rows}")
