"""Files are found by their content."""

from pathlib import Path

import pytest

from aisid.data.result import Source
from aisid.pipeline.locating import Locator, LostError


def write(name, text):
    path = Path(name).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return Source.of(path)


def test_a_file_in_its_place_has_not_moved_though_there_is_a_copy():
    write("a/copy.abf", "one")
    source = write("z/0001.abf", "one")
    locate = Locator([Path()])
    assert (locate(source), locate.moved) == (Path(source.path), {})


@pytest.mark.parametrize(
    "stored", [r"D:\rig\day2\0001.ABF", r"\\nas\lab\day2\0001.abf", "/x/day2/0001.abf"]
)
def test_the_namesake_in_the_like_folder_is_found_without_hashing_the_others(stored, monkeypatch):
    write("day1/0001.abf", "one")
    wanted = write("day2/0001.abf", "two")
    hashed = []
    of = Source.of
    monkeypatch.setattr(Source, "of", lambda path: hashed.append(path) or of(path))
    locate = Locator([Path()])
    for part in ("IN 1", "IN 2"):
        assert locate(Source(stored, wanted.sha256, part)).samefile(wanted.path)
    assert len(hashed) == len(locate.moved) == 1


@pytest.mark.parametrize(
    ("stored", "has_moved"), [("/x/old.tif", True), ("old.tif", False), ("", False)]
)
def test_a_renamed_file_is_found(stored, has_moved):
    write("old.tif", "another")
    wanted = write("deep/er/new.TIFF", "one")
    locate = Locator([Path()])
    assert locate(Source(stored, wanted.sha256)).samefile(wanted.path)
    assert bool(locate.moved) == has_moved


def test_a_changed_file_is_told_from_a_missing_one():
    changed, missing = write("a.abf", "one"), write("b.abf", "two")
    write("a.abf", "other")
    Path("b.abf").unlink()
    locate = Locator([Path()])
    with pytest.raises(LostError, match="has changed"):
        locate(changed)
    with pytest.raises(LostError, match="is missing"):
        locate(missing)
    assert (list(locate.changed), list(locate.missing)) == ([changed], [missing])
