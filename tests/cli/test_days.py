"""The demo's two days, analysed one after the other as they would be in life."""

import os


def test_a_namesake_of_another_animal_gives_no_alarm_and_doubtful_changes_are_marked(run):
    run("demo", "try")
    os.chdir("try/days")
    for day in ("day1", "day2"):
        done = run("effect", day, "--settle-s", 90)
        assert (done.status, "will average them" in done.err) == (0, False)
    arguments = ("effect", "day1", "day2", "--settle-s", 90, "--no-archive")
    intervals = [each["sink_change_ci_uv"] for each in run(*arguments, "--json").json["effects"]]
    rows = [line for line in run(*arguments).out.splitlines() if ", drug " in line]
    marked = [row.partition(", drug ")[2].split()[0].startswith("*") for row in rows]
    assert marked == [low <= 0 <= high for low, high in intervals]
    assert any(marked) and not all(marked)
