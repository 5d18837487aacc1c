"""An archive as one self-contained page."""

from __future__ import annotations

import base64
from collections import defaultdict
from collections.abc import Sequence
from importlib.resources import files
from pathlib import PureWindowsPath

import jinja2

from aisid.data.result import Result
from aisid.errors import listed
from aisid.plugin_host import installed
from aisid.report import wording
from aisid.report.figure_files import draw
from aisid.report.methods import vm_methods


def page(title: str, results: Sequence[Result], excluded: Sequence[Result]) -> str:
    cells = wording.by_cell(results)
    methods = defaultdict(list)
    for result in results:
        if paragraph := installed().first("aisid_methods", str, result=result):
            methods[f"{paragraph} {vm_methods(result)}".strip()].append(result.cell or result.label)

    def picture(result: Result) -> str | None:
        """Return the result's figure as an SVG data URL, or None if it has no figure.

        Embedded as an image, an SVG can run no script and shares no ids with its neighbours.
        """
        svg = draw(result, cells[result.cell], "svg")
        if not svg:
            return None
        return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        title=title,
        cells=cells,
        excluded=excluded,
        methods=methods,
        picture=picture,
        say=wording,
        listed=listed,
        file_name=lambda source: PureWindowsPath(source.path).name,  # it takes either slash
    )
