"""Numbers as SPICE reads and writes them."""

import re

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(meg|mil|[tgkmunpfaµμ])?[a-z]*", re.IGNORECASE)
_SCALES = {
    "t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "mil": 25.4e-6, "m": 1e-3,
    "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18,
}  # fmt: skip


def spice_number(text: str) -> float | None:
    """The value of `4.7k`, `1Meg` or `10pF` (`1M` is milli), or None if the text is no number."""
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        return None
    return float(match[1]) * _SCALES[match[2].lower()] if match[2] else float(match[1])


def written(value: float) -> str:
    """Full precision and no suffix. Whole numbers stay whole, for integer parameters."""
    value = float(value)
    return str(int(value)) if value.is_integer() and abs(value) < 1e6 else repr(value)
