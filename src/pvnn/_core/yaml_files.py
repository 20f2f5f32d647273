"""The files that DVC reads too, as it reads them: in YAML 1.2, where `no` and 12:30 are text."""

import contextlib
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.resolver import VersionedResolver

from pvnn._core.errors import PvnnError

_NEVER_FOLDED = 10_000  # columns
_FIRST_STAGE = re.compile(r"(?m)^stages:.*\n(?:\s*(?:#.*)?\n)*( +)\S")
_FIRST_DEPENDENCY = re.compile(r"(?m)^( *)deps:\s*\n\1( *)- ")


class _AsWritten(VersionedResolver):
    """Takes each value as its text, so that 0042, True and ~ are written back as they were."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is ScalarNode and value:
            return self.DEFAULT_SCALAR_TAG
        return super().resolve(kind, value, implicit)


def load(path: Path) -> Any:
    return _load(YAML(typ="safe", pure=True), path)


def load_for_editing(path: Path) -> Any:
    """With its comments, and every value as text."""
    return _load(_editor(), path)


def edited_text(content: Any, original: str) -> str:
    """What `load_for_editing` gave of a dvc.yaml, indented as its `original` text is."""
    stage, dependency = _FIRST_STAGE.search(original), _FIRST_DEPENDENCY.search(original)
    dash = len(dependency[2]) if dependency else 2
    editor, text = _editor(), io.StringIO()
    editor.indent(mapping=len(stage[1]) if stage else 2, sequence=dash + 2, offset=dash)
    editor.dump(content, text)
    return text.getvalue()


def with_entries(path: Path, name: str, entries: Mapping[str, Any]) -> str:
    """The file's text, with an entry `name` in each of these sections, and the rest as written."""
    text, before = path.read_text(encoding="utf-8"), load(path)
    for section, entry in entries.items():
        text = _with_entry(text, section, name, entry)
    wanted = before | {key: (before.get(key) or {}) | {name: new} for key, new in entries.items()}
    with contextlib.suppress(YAMLError):
        if YAML(typ="safe", pure=True).load(text) == wanted:
            return text
    lines = "; ".join(f"{key}: {_flow({name: entry})}" for key, entry in entries.items())
    raise PvnnError(f"{path}: is laid out in a way that pvnn cannot add to. Add these: {lines}")


def _with_entry(text: str, section: str, name: str, entry: Any) -> str:
    lines = text.splitlines()
    line = _flow({name: entry})[1:-1]
    heads = [n for n, each in enumerate(lines) if each.startswith(f"{section}:")]
    if not heads:
        return "\n".join([*lines, "", f"{section}:", f"  {line}", ""])
    head = last = heads[0]
    if inline := re.fullmatch(r"[^:]+: *\{(.*?)\} *(#.*)?", lines[head]):
        if inline[1].strip():
            lines[head] = f"{section}: {{{inline[1]}, {line}}}  {inline[2] or ''}".rstrip()
            return "\n".join([*lines, ""])
        lines[head] = f"{section}:"
    indent = None
    for number in range(head + 1, len(lines)):
        if found := re.match(r"( *)[^\s#]", lines[number]):
            if not found[1]:
                break
            indent, last = indent or found[1], number
    lines.insert(last + 1, f"{indent or '  '}{line}")
    return "\n".join([*lines, ""])


def _flow(value: Any) -> str:
    writer, text = YAML(typ="safe", pure=True), io.StringIO()
    writer.default_flow_style, writer.width = True, _NEVER_FOLDED
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump(value, text)
    return text.getvalue().strip()


def _editor() -> YAML:
    editor = YAML()
    editor.Resolver, editor.preserve_quotes, editor.width = _AsWritten, True, _NEVER_FOLDED
    return editor


def _load(reader: YAML, path: Path) -> Any:
    try:
        return reader.load(path.read_bytes())
    except YAMLError as error:
        raise PvnnError(f"{path}: is not valid YAML ({' '.join(str(error).split())})") from error
