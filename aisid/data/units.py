"""Units as files spell them, and the ones aisid works in: mV, pA and s."""

import re

_SUFFIX = re.compile(r"_((?:[munp]?[sva]|um|hz|sd|mohm|percent)\d?(?:_per_\w+)?|per_\w+)$")
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_WORDS = {"milli": "m", "micro": "u", "nano": "n", "pico": "p", "µ": "u", "μ": "u"}
_ACRONYMS = {word.lower(): word for word in ("AIS", "AHP", "IS", "SD", "LFP", "ABD", "nABD", "Vm")}
_SYMBOLS = {"hz": "Hz", "sd": "SD", "mohm": "MΩ", "percent": "%", "per": "/"}
_BASES = {
    "mV": (1e3, ("v", "volt", "volts")),
    "pA": (1e12, ("a", "amp", "amps", "ampere", "amperes")),
    "s": (1.0, ("s", "sec", "secs", "second", "seconds")),
}
_KNOWN = {
    prefix + spelling: (unit, size * factor)
    for unit, (factor, spellings) in _BASES.items()
    for spelling in spellings
    for prefix, size in _PREFIXES.items()
}


def standard(unit: str) -> tuple[str, float]:
    """Return the working unit for `unit` and the factor to it; an unknown unit stays as it is."""
    spelling = unit.strip().lower()  # no rig records megavolts, so case carries nothing
    for word, prefix in _WORDS.items():
        spelling = spelling.replace(word, prefix)
    return _KNOWN.get(spelling, (unit.strip(), 1.0))


def is_known(unit: str) -> bool:
    return standard(unit)[0] in _BASES


def split_unit(name: str) -> tuple[str, str]:
    """Split the unit off a name: `sink_onset_us` gives `sink_onset` and `_us`."""
    match = _SUFFIX.search(name)
    if not match:
        return name, ""
    return name[: match.start()], match[0]


def in_words(name: str) -> str:
    return " ".join(_ACRONYMS.get(word, word) for word in name.split("_"))


def heading_of(name: str) -> str:
    """Turn a key into words and a unit: `sink_onset_us` gives `sink onset (µs)`."""
    stem, suffix = split_unit(name)
    letters = str.maketrans("uva23", "µVA²³")
    unit = "".join(_SYMBOLS.get(word, word.translate(letters)) for word in suffix.split("_"))
    if not unit:
        return in_words(stem)
    if unit.startswith("/"):
        unit = f"1{unit}"
    return f"{in_words(stem)} ({unit})"
