"""Rows that leave in the order in which they came, in one array that is used again."""

import numpy as np


class Queue:
    """Rows are numbered from 0 as they come. `rows` holds those from number `first` on."""

    def __init__(self, *shape: int) -> None:
        self.first = 0
        self._store = np.empty((0, *shape), dtype=np.int64)
        self._start = self._stop = 0

    @property
    def rows(self) -> np.ndarray:
        return self._store[self._start : self._stop]

    @property
    def next_number(self) -> int:
        return self.first + self._stop - self._start

    @property
    def nbytes(self) -> int:
        return self._store.nbytes

    def append(self, count: int) -> np.ndarray:
        """Add so many rows, and return them to be filled."""
        if self._stop + count > len(self._store):
            rows = self.rows
            # Half of the store is then free, so that a row is moved about once.
            if 2 * (len(rows) + count) > len(self._store):
                self._store = np.empty((3 * (len(rows) + count), *rows.shape[1:]), dtype=np.int64)
            self._store[: len(rows)] = rows
            self._start, self._stop = 0, len(rows)
        self._stop += count
        return self._store[self._stop - count : self._stop]

    def drop_before(self, number: int) -> None:
        self._start += number - self.first
        self.first = number
