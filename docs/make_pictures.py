"""Draw the manual's pictures anew, from the simulated demo: python docs/make_pictures.py

The pages' own commands are run, so that each picture is what a reader gets.
"""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
_SHRINK, _COLOURS = 3, 256  # 100 dots an inch, in a small file


def keep(picture: Path) -> None:
    image = Image.open(picture).convert("RGB")
    image = image.resize(
        (image.width // _SHRINK, image.height // _SHRINK), Image.Resampling.LANCZOS
    )
    image.quantize(_COLOURS).save(DOCS / "pictures" / picture.name, optimize=True)


def follow(page: Path) -> None:
    text = page.read_text("utf-8").replace("\\\n", "")
    wanted = set(re.findall(r"\(pictures/([^)]+)\)", text)) & set(
        re.findall(r"--figure (\S+)", text)
    )
    for command in re.findall(r"(?m)^\$ (.+)", text) if wanted else ():
        program, *words = shlex.split(command)
        if program == "cd":
            os.chdir(*words)
            continue
        subprocess.run([sys.executable, "-m", program, *words], check=True, capture_output=True)
        for name in wanted & set(words):
            keep(Path(name))


if __name__ == "__main__":
    for page in sorted(DOCS.glob("*.md")):
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            follow(page)
            os.chdir(DOCS)
