"""The command `explain`, which prints a warning's entry in the manual."""

import difflib
import re
import textwrap
from importlib import resources
from typing import NamedTuple

import click

from bayesgauge.core.errors import InputError
from bayesgauge.core.text import quoted

_ROW = re.compile(r"^\| `([a-z-]+)` \| (.*) \| (.*) \|$", re.MULTILINE)


class _Entry(NamedTuple):
    topic: str
    found: str
    remedy: str
    background: str


@click.command(epilog="\b\nExample:\n  bayesgauge explain few-units")
@click.argument("code", required=False)
def explain(code: str | None) -> None:
    """Say what the warning CODE means, and what to do. Without one, list them."""
    entries = _entries()
    if code is None:
        for topic in dict.fromkeys(entry.topic for entry in entries.values()):
            codes = ", ".join(name for name, entry in entries.items() if entry.topic == topic)
            click.echo(f"{topic}\n{textwrap.indent(_filled(codes, 78), '  ')}")
        return
    code = code.strip("[]:").lower()
    if code not in entries:
        near = difflib.get_close_matches(code, entries, 1)
        advice = f"Try {near[0]}, or run" if near else "Run"
        raise InputError(
            f"There is no warning {quoted([code])}. {advice} bayesgauge explain for the list."
        )
    _, found, remedy, background = entries[code]
    paragraphs = [code, f"What was found: {found}.", f"What to do: {remedy}.", background]
    click.echo("\n\n".join(_filled(text, 80) for text in paragraphs if text))


def _entries() -> dict[str, _Entry]:
    page = (resources.files("bayesgauge_docs") / "warnings.md").read_text(encoding="utf-8")
    page = re.sub(r"\[([^\]]+)\]\([^)]+\)", r"\1", page)
    entries = {}
    for section in page.split("\n## ")[1:]:
        topic, *lines = section.splitlines()
        background = " ".join(line for line in lines if line and not line.startswith("|"))
        for code, found, remedy in _ROW.findall(section):
            entries[code] = _Entry(topic, found, remedy, background)
    return entries


def _filled(text: str, width: int) -> str:
    return textwrap.fill(text.replace("`", ""), width, break_on_hyphens=False)
