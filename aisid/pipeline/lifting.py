"""From the files that were recorded with the pipette lifted from a site to their average."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from aisid.analysis.average.combining import pool, subtract
from aisid.analysis.average.mean import Average
from aisid.errors import InputError
from aisid.setup.members import Member


class LiftError(InputError):
    """A lifted recording cannot be used. Its site can still be judged without it."""

    file: Path


def lifted_average(
    members: Iterable[Member],
    average: Callable[[Member], Average],
    site: Average,
    bath: Average | None,
) -> tuple[Average | None, list[LiftError]]:
    """Pool the usable lifted recordings of a site, and take off the bath as it is from the site.

    Return the average, if any recording is usable, and an error for each that is not.
    """
    usable: list[Average] = []
    errors = []
    for member in dict.fromkeys(members):  # pooled files may name one reference between them
        try:
            _require_file(member.file)
            lifted = average(member)
            _require_new(lifted, site, bath, usable)
            usable.append(lifted)
        except InputError as cause:
            error = LiftError(f"{cause} Its site is judged without this lifted recording.")
            error.file = member.file
            error.__cause__ = cause.__cause__ or cause  # watch tries again after an OSError
            errors.append(error)
    if not usable:
        return None, errors
    pooled = pool(usable)
    if bath:
        pooled = subtract(pooled, bath)
    return pooled, errors


def _require_file(file: Path) -> None:
    try:
        exists = file.is_file()
    except OSError:  # such as a name that is too long
        exists = False
    if not exists:
        raise InputError(
            f"There is no file {file}, which is named as a site's reference. Name the file that "
            "was recorded with the pipette lifted, by its path from the sheet's folder. If the "
            "sheet's column holds something else, rename the column."
        )


def _require_new(
    lifted: Average, site: Average, bath: Average | None, earlier: Sequence[Average]
) -> None:
    """Raise if a lifted recording holds the same data as one that the site uses already."""
    source = lifted.inputs[0]
    name = Path(source.path).name
    for at_site in site.inputs:
        if at_site.sha256 == source.sha256:
            what = "the site's own file"
            if at_site.path != source.path:
                what = f"a copy of the site's own file, {Path(at_site.path).name}"
            raise InputError(
                f"The reference {name} is {what}. Name the file that was recorded with the "
                "pipette lifted."
            )
    if bath and bath.inputs[0].sha256 == source.sha256:
        raise InputError(
            f"{name} is given both as a lifted recording and as the bath's --reference. Give it "
            "as only one of the two."
        )
    for twin in (other.inputs[0] for other in earlier):
        if (twin.sha256, twin.part) == (source.sha256, source.part):
            raise InputError(
                f"The reference {name} is a copy of {Path(twin.path).name}, so pooling it would "
                "count each spike twice. Name only one of them."
            )
