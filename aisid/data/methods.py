"""Tell whether results were obtained in the same way, so that they may be pooled or compared."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable

from aisid.data.belonging import NAMED
from aisid.data.result import Result
from aisid.errors import listed

_BETWEEN_SETTINGS = "; "
_BETWEEN_METHODS = " | "
_VERSION = "aisid"
# These settings describe a file, a rig or a cell, and must differ where those do. Any other, a
# plugin's too, is taken for a choice of method.
_DESCRIPTIVE = {
    NAMED,
    *("vm", "lfp", "vm_scale", "lfp_scale", "invert_lfp", "lfp_delay_us", "rate_hz", "series"),
    *("bridge_corrected_mohm", "trigger_mv", "selection", "steps_from", "start_ms", "stop_ms"),
    *("pixel_um", "aspect", "offset", "shutter", "row_us", "middle_row", "sign", "axon"),
    *("vm_choice", "mistimed_current", "mistimed_ms", "selected_samples", "first_pa", "step_pa"),
    *("paths_in_um", "patch_start_ms", "first_frame", "dataset", "channel", "axes", "before"),
    *("shared_vm", "column_us"),
}
_OFF = ("0", "False")  # which is what a result from before a setting existed amounts to


def method_of(result: Result) -> str:
    """The choices by which a result was made from its files, as `name=value; name=value`."""
    if not result.inputs:
        return ""
    choices = {}
    for name, value in result.settings.items():
        if name not in _DESCRIPTIVE and isinstance(value, str | int | float):
            choices[name] = f"{value:g}" if isinstance(value, float) else str(value)
    used = result.findings.get("threshold_method")
    if used and used != choices.get("threshold", used):
        choices["threshold"] = f"{used} in place of {choices['threshold']}"
    choices[_VERSION] = result.versions.get(_VERSION, "")
    return _BETWEEN_SETTINGS.join(f"{name}={value}" for name, value in choices.items())


def pooled(methods: Iterable[str]) -> str:
    """The methods of several results as one text, each once."""
    return _BETWEEN_METHODS.join(dict.fromkeys(methods))


def differing_methods(methods: Iterable[str], *, ignoring: Iterable[str] = ()) -> list[str]:
    """Warn of each setting in which the rows of an exported table differ.

    Parameters
    ----------
    methods
        The texts in a column `settings`, or `spikes_settings` and the like, of `to_dataframe`.
    ignoring
        The names of settings that are meant to differ.

    Returns
    -------
    list of str
        A warning for each such setting, which names its values and the cure.

    Examples
    --------
    >>> from aisid.plugin import differing_methods
    >>> differing_methods(["threshold=dvdt", "threshold=phase-plane"])
    ['These results were made with different settings: threshold is dvdt in 1 and ...']
    """
    counts = Counter[str]()
    for text, n_rows in Counter(filter(None, methods)).items():
        counts.update(dict.fromkeys(text.split(_BETWEEN_METHODS), n_rows))
    values: dict[str, Counter[str]] = defaultdict(Counter)
    for method, n_rows in counts.items():
        for choice in method.split(_BETWEEN_SETTINGS):
            name, _, value = choice.partition("=")
            values[name][value] += n_rows
    warnings = []
    for name in sorted(values.keys() - set(ignoring)):
        seen = _with_unstated(values[name], counts.total())
        if len(seen) > 1:
            warnings.append(_warning(name, seen))
    return warnings


def _with_unstated(seen: Counter[str], total: int) -> Counter[str]:
    """Count the rows that do not state a setting, unless the others have it off or automatic."""
    unstated = total - seen.total()
    if unstated and not seen.keys() & {*_OFF, "auto"}:
        return seen + Counter({"not set": unstated})
    return seen


def _warning(name: str, seen: Counter[str]) -> str:
    shares = [f"{value} in {n_rows}" for value, n_rows in sorted(seen.items())]
    found = " and ".join(shares) if len(shares) == 2 else listed(shares)
    if name == _VERSION:
        return (
            f"These results were made by different versions of aisid: {found}. That alone can "
            "make their values differ. Run aisid reanalyse to bring them all up to date."
        )
    cure = f"Analyse them again with one value of {name}"
    if name == "threshold":
        cure = "Run aisid reanalyse --threshold dvdt to measure them all alike"
    return (
        f"These results were made with different settings: {name} is {found}. That alone can make "
        f"their values differ. {cure}."
    )
