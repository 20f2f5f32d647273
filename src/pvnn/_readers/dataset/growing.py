"""A record as it stood at an earlier time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from pvnn._core.table import Table
from pvnn._readers.dataset.given import Data, table_of


@dataclass(frozen=True)
class Growing:
    table: Table  # all of it
    read: Callable[..., Table]

    @classmethod
    def of(cls, data: Data, **options: Any) -> "Growing":
        """The `options` are those of `table_of`."""
        read = partial(table_of, data, **options)
        return cls(read(), read)

    def as_of(self, moment: pd.Timestamp) -> Table:
        """A sum of devices is read again, as later rows would set an absent one's share."""
        is_sum = any(note.code == "devices" for note in self.table.notes)
        return (self.read(until=moment) if is_sum else self.table).before(moment)
