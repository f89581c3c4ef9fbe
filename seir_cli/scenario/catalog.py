"""The built-in models, the bundled scenarios and the schema."""

from __future__ import annotations

from pathlib import Path

from seir_cli import methods

_PACKAGE = Path(__file__).resolve().parent.parent


def _by_stem(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def models() -> dict[str, Path]:
    return _by_stem(_PACKAGE / "models")


def scenarios() -> dict[str, Path]:
    """A wheel carries the checkout's `scenarios` folder inside the package."""
    return _by_stem(_PACKAGE / "bundled") or _by_stem(_PACKAGE.parent / "scenarios")


def schema() -> str:
    """The JSON Schema, with the names of the methods filled in from their registry."""
    names = methods.names()
    any_case = ("".join(f"[{c}{c.upper()}]" if c.isalpha() else c for c in name) for name in names)
    blanks = {"<methods>": '", "'.join(names), "<methods in any case>": "|".join(any_case)}
    for kind in methods.Kind:
        blanks[f"<all {kind.value}>"] = methods.in_words(methods.names(kind), "and")
        blanks[f"<any {kind.value}>"] = methods.in_words(methods.names(kind))
    text = (_PACKAGE / "scenario" / "schema.json").read_text(encoding="utf-8")
    for blank, filling in blanks.items():
        text = text.replace(blank, filling)
    return text
