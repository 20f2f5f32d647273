"""What pvnn tells a user beside a result: a text to read, and a code for a program to act on."""

from collections.abc import Iterable
from typing import Any, Self


class Note(str):
    """It is its own text, as stored results and `attrs` have it. Nothing branches on that text.

    `column` is the one that it concerns, and `count` the number of values or rows, if any.
    """

    code: str
    column: str | None
    count: int | None  # type: ignore[assignment]

    def __new__(
        cls, code: str, text: str, column: str | None = None, count: int | None = None
    ) -> Self:
        note = super().__new__(cls, text)
        note.code, note.column, note.count = code, column, None if count is None else int(count)
        return note

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.text

    @property
    def text(self) -> str:
        return str(self)


class Notes(list[Note]):
    def add(
        self, code: str, text: str, column: str | None = None, count: int | None = None
    ) -> None:
        self.append(Note(code, text, column, count))


class PvnnWarning(UserWarning):
    """A note in Python: `warning.note.code` says which."""

    @property
    def note(self) -> Note:
        return self.args[0]


def as_records(notes: Iterable[Note]) -> list[dict[str, Any]]:
    """For JSON, each once."""
    return [
        {"code": note.code, "text": note.text, "column": note.column, "count": note.count}
        for note in dict.fromkeys(notes)
    ]


def with_texts(found: dict[str, Any]) -> dict[str, Any]:
    """For `attrs`, which hold plain values: the notes as texts, and as records with their codes."""
    return {
        "note_records": as_records(found["notes"]),
        **found,
        "notes": [*map(str, found["notes"])],
    }
