"""What the run shows to the pages, and what they ask of it. It has a fixed size, whatever the pages do."""

import collections
import json
import queue
import struct
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yawline.hil.recording.columns import Signals, columns_of
from yawline.numerics.settings import Json
from yawline.tools.live.orders import Hands, Order

KEPT_ROWS = 6000
SHOWN_STEP = 0.01  # s; a faster controller's rows are thinned to this
ROWS_AN_ANSWER = 1000
MAX_ORDERS = 16
MAX_MARKS = 100


@dataclass(frozen=True)
class Driving:
    page: object
    hands: Hands


class Board:
    """The recorder's thread adds rows, the bench's posts facts and takes orders, and the server's reads."""

    def __init__(self, step: float) -> None:
        self.orders: queue.Queue[Order] = queue.Queue(MAX_ORDERS)
        self.driving: Driving | None = None  # only the latest counts
        self.visited = threading.Event()
        self.columns: tuple[str, ...] = ()
        self.count = self.version = 0  # of rows so far, and of the facts
        self._stride, self._seen = max(round(SHOWN_STEP / step), 1), 0
        self._rows, self._whole = np.zeros((0, 0)), np.zeros(0, bool)
        self._facts: dict[str, tuple[int, object]] = {}
        self._marks: collections.deque[tuple[float, str]] = collections.deque(maxlen=MAX_MARKS)
        self._lock = threading.Lock()

    def add(self, rows: Signals) -> None:
        """Every column is a float or an integer of eight bytes."""
        words = np.frombuffer(rows.tobytes()).reshape(len(rows), -1)[-self._seen % self._stride :: self._stride]
        self._seen += len(rows)
        with self._lock:
            if not self.columns:
                self.columns = columns_of(rows)
                self._whole = np.array([rows.dtype[name].kind == "i" for name in self.columns])
                self._rows = np.zeros((KEPT_ROWS, len(self.columns)))
            places = np.arange(self.count, self.count + len(words)) % KEPT_ROWS
            self._rows[places] = np.where(self._whole, words.view(np.int64), words)
            self.count += len(words)

    def post(self, **facts: object) -> None:
        with self._lock:
            self.version += 1
            self._facts |= {name: (self.version, fact) for name, fact in facts.items()}

    def mark(self, time: float, text: str) -> None:
        self._marks.append((time, text))
        self.post(marks=list(self._marks))

    def news(self, after: int, version: int, wanted: Sequence[str]) -> bytes:
        """The length of a head in JSON, that head, and the wanted columns of the rows from `after` on, as float64."""
        with self._lock:
            names = [name for name in dict.fromkeys(wanted) if name in self.columns]
            first = min(max(after, self.count - KEPT_ROWS), self.count)
            end = min(first + ROWS_AN_ANSWER, self.count)
            places = np.ix_(np.arange(first, end) % KEPT_ROWS, np.array([*map(self.columns.index, names)], int))
            values: bytes = self._rows[places].T.astype("<f8").tobytes()
            facts = {name: fact for name, (posted, fact) in self._facts.items() if posted > version}
            head: Json = {"names": names, "first": first, "end": end, "version": self.version, "facts": facts}
        text = json.dumps(head).encode()
        text += b" " * (-len(text) % 8)
        return struct.pack("<Q", len(text)) + text + values
