"""Analyse results again through the hook, after a stay in an archive."""

import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import aisid
from aisid.archive.codec import identity
from aisid.plugin import Source
from aisid_excitability import plugin as excitability
from aisid_imaging import plugin as imaging
from aisid_morphology import plugin as morphology


def locate(source):
    """Find a file by its content alone, anywhere in the working folder."""
    for file in sorted(Path().rglob("*")):
        if file.is_file() and Source.of(file).sha256 == source.sha256:
            return file.absolute()
    raise aisid.InputError(f"{source.path} is missing.")


def answer(result, related=(), **changes):
    answers = [
        excitability.aisid_reanalysis(result, changes, locate),
        imaging.aisid_reanalysis(result, related, changes, locate),
        morphology.aisid_reanalysis(result, related, locate),
    ]
    return next((each for each in answers if each is not None), None)


def again(results, **changes):
    """The new results, each with the cell and tags of the old one of its kind and label."""
    old = {(result.kind, result.label): result for result in results}
    made = []
    for result in results:
        if job := answer(result, results, **changes):
            for new in pickle.loads(pickle.dumps(job))():
                before = old[new.kind, new.label]
                made.append(replace(new, cell=before.cell, tags=before.tags))
    return made


def archived(run, *command):
    done = run(*command, "--cell", "c")
    assert done.status == 0, done.err
    return list(aisid.load("aisid-results.h5"))


def move_and_rename_all():
    inputs = [path for path in Path().iterdir() if "aisid-results" not in path.name]
    Path("moved").mkdir()
    for number, path in enumerate(inputs):
        shutil.move(path, Path("moved", f"renamed{number}{path.suffix}"))


def assert_comes_back(results):
    move_and_rename_all()
    assert results
    assert sorted(map(identity, again(results))) == sorted(map(identity, results))


def without(results, *settings):
    """The results as an archive holds them that lacks these settings."""
    return [
        replace(each, settings={k: v for k, v in each.settings.items() if k not in settings})
        for each in results
    ]


def measures(results):
    return {(result.kind, result.label): result.measures for result in results}
