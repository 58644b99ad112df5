"""Repeatable NAME=VALUE flags."""

from collections.abc import Iterable, Sequence

from orchestrator.errors import InputError


def pairs(flag: str, items: Iterable[str] | None) -> dict[str, str]:
    """The values of a flag such as `--column v=NAME`, by name."""
    found: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f'{flag} takes NAME=VALUE, but got "{item}".')
        if found.setdefault(name, value) != value:
            raise InputError(f'{flag} gives {name} twice, as "{found[name]}" and "{value}". Keep one.')
    return found


def numbers(flag: str, items: Iterable[str] | None) -> dict[str, float]:
    """The same for values such as `7`, `1e-6` or `130n`."""
    texts = pairs(flag, items)
    if not texts:
        return {}
    # Imported here so that --help does not wait for numpy.
    from orchestrator.measurements import parse_number

    found = {}
    for name, text in texts.items():
        try:
            found[name] = parse_number(text)
        except ValueError as problem:
            raise InputError(f"{flag} {name}: {problem}.") from None
    return found


def number_lists(flag: str, items: Iterable[str] | None) -> dict[str, list[float]]:
    """The same for one value or several, such as `vg=7,9,11`."""
    return {
        name: [numbers(flag, [f"{name}={part}"])[name] for part in text.split(",")]
        for name, text in pairs(flag, items).items()
    }


def for_file(name: str, value: float | Sequence[float], number: int, count: int) -> float:
    """A bias's value for one of `count` files, where there is one for all or one for each."""
    values = list(value) if isinstance(value, Sequence) else [value]
    if len(values) not in (1, count):
        raise InputError(
            f"--bias {name} has {len(values)} values for {count} files. Give one, or one for each."
        )
    return values[number % len(values)]
