"""Jinja circuits: ours from netlists/, or the user's own."""

import traceback
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import meta
from jinja2.sandbox import SandboxedEnvironment

from orchestrator.errors import InputError
from orchestrator.files import read_text
from orchestrator.models.netlist.numbers import written
from orchestrator.shipped import shipped


@dataclass(frozen=True)
class Template:
    """Held as text, so that a worker on another machine needs no file."""

    name: str
    text: str
    is_shipped: bool = False

    @classmethod
    def shipped(cls, name: str) -> "Template":
        path = shipped("netlists") / f"{name}.cir.j2"
        return cls(path.name, read_text(path, "bench"), is_shipped=True)

    @classmethod
    def from_file(cls, path: Path) -> "Template":
        template = cls(str(path), read_text(path, "template"))
        _compiled(template)
        return template

    @property
    def variables(self) -> frozenset[str]:
        return _variables(self)

    def uses(self, variable: str) -> bool:
        return variable in self.text and variable in self.variables

    @property
    def draws_on_others(self) -> bool:
        """Whether it includes, imports or extends a template, whose variables `variables` does not see."""
        return bool(list(meta.find_referenced_templates(_environment().parse(self.text))))

    def render(self, **context: Any) -> str:
        try:
            text = _compiled(self).render(**context)
        except (jinja2.TemplateError, KeyError, TypeError, ValueError, ArithmeticError) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f" line {frame.lineno}" for frame in frames if frame.filename == "<template>"]
            found = (
                f"the terminal {error} is not wired or not known" if isinstance(error, KeyError) else error
            )
            raise InputError(
                f"{self.name}{''.join(lines[:1])}: {found}. A template can use: {', '.join(sorted(context))}."
            ) from None
        # The deck goes on after the circuit, so a template's own `.end` must not stop it.
        return "\n".join(line for line in text.splitlines() if line.strip().lower() not in ("", ".end"))


@cache
def _environment() -> jinja2.Environment:
    return SandboxedEnvironment(
        loader=jinja2.FileSystemLoader(shipped("netlists")),
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: written(value) if isinstance(value, float) else value,
    )


@lru_cache(maxsize=64)
def _variables(template: Template) -> frozenset[str]:
    _compiled(template)
    return frozenset(meta.find_undeclared_variables(_environment().parse(template.text)))


@lru_cache(maxsize=64)
def _compiled(template: Template) -> jinja2.Template:
    try:
        return _environment().from_string(template.text)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{template.name} line {error.lineno}: {error.message}") from None
