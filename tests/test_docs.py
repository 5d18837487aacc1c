"""The manual's `console` and `python` blocks run as written, and its links lead somewhere."""

import os
import re
import shlex
import shutil

import pytest

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page(page, run):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    if "$ aisid model" in text or "aisid_models import" in text:
        pytest.importorskip("neuron")
    shutil.copytree(ROOT / "recordings", "recordings")
    if "```python" in text:
        run("identify", "recordings")
    for language, block in re.findall(r"(?s)```(console|python)\n(.*?)```", text):
        if language == "python":
            exec(block, {})
            continue
        for step in re.split(r"(?m)^\$ ", block.replace("\\\n", ""))[1:]:
            command, *shown = step.splitlines()
            program, *words = shlex.split(command)
            if program == "cd":
                os.chdir(*words)
                continue
            done = run(*words)
            assert (program, done.status) == ("aisid", 0), done.err
            assert set(shown) - {"…"} <= {line.rstrip() for line in done.out.splitlines()}
