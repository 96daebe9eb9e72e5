"""MCAP with JSON messages, through the mcap library. Each number in a topic's messages is a column."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from yawline.numerics.errors import InputError, require_extra
from yawline.numerics.tables.columns import Column
from yawline.numerics.text_pieces import unpacked
from yawline.tools.logs.columns.rows import Rows, checked, interleave
from yawline.tools.logs.log import BLOCK_ROWS
from yawline.tools.logs.request import Request

MESSAGES_SAMPLED = 5000  # for the names of the columns
MAX_RECORD = 200_000_000  # bytes


class McapFile:
    timed = True

    def __init__(self, request: Request) -> None:
        self._path, self._omissions = request.path, request.findings.omissions
        self._library = require_extra("mcap.reader", "mcap")
        found: dict[Column, None] = {}
        encodings = set()
        for channel, message, _ in itertools.islice(self._messages(None), MESSAGES_SAMPLED):
            encodings.add(channel.message_encoding)
            if channel.message_encoding == "json":
                found |= {Column(name, "", channel.topic): None for name in _numbers(message.data)}
        self.columns = list(found)
        if not self.columns:
            raise InputError(
                f"{self._path}: this MCAP has no JSON messages with numbers, only {sorted(encodings)!s:.100}. "
                "Export its topics as CSV, for example with PlotJuggler or Foxglove."
            )

    def rows(self, time: int | None, wanted: Sequence[int]) -> Iterator[Rows]:
        columns = [self.columns[index] for index in wanted]
        # One pass for each topic, whose messages are in order of time among themselves.
        passes = {}
        for topic in {column.group for column in columns}:
            names = [column.name for column in columns if column.group == topic]
            passes[topic] = iter(enumerate(itertools.tee(self._pieces(topic, names), len(names))))
        channels = []
        for column in columns:
            one = _one_column(*next(passes[column.group]))
            channels.append(checked(one, self._path, column.name, self._omissions))
        return interleave(channels)

    def last_time(self, time: int | None, wanted: Sequence[int]) -> float:
        return math.nan

    def _pieces(self, topic: str, names: list[str]) -> Iterator[Rows]:
        messages = self._messages([topic])
        while True:
            rows, share = [], 1.0
            for _, message, share in itertools.islice(messages, BLOCK_ROWS // 4):  # noqa: B007
                numbers = _numbers(message.data)
                rows.append([message.log_time / 1e9, *(numbers.get(name, math.nan) for name in names)])
            if not rows:
                return
            table = np.array(rows)
            yield Rows(table[:, 0], table[:, 1:], share)

    def _messages(self, topics: list[str] | None) -> Iterator[tuple[Any, Any, float]]:
        with unpacked(self._path) as (file, share):
            count = 0
            try:
                reader = self._library.NonSeekingReader(file, validate_crcs=True, record_size_limit=MAX_RECORD)
                for _, channel, message in reader.iter_messages(topics, log_time_order=False):
                    count += 1
                    yield channel, message, share()
            except Exception as error:  # the library has no one exception for a damaged file
                raise InputError(
                    f"{self._path}: the MCAP is damaged or cut short after {count} messages ({error!r:.100}). "
                    "Mend it with `mcap recover`."
                ) from error


def _one_column(index: int, pieces: Iterator[Rows]) -> Iterator[Rows]:
    return (Rows(rows.t, rows.values[:, index : index + 1], rows.share) for rows in pieces)


def _numbers(content: bytes) -> dict[str, float]:
    """By their dotted paths. A message that is not JSON has none."""
    try:
        return dict(_leaves(json.loads(content, parse_int=float), ""))
    except (ValueError, RecursionError):
        return {}


def _leaves(node: Any, path: str) -> Iterator[tuple[str, float]]:
    if isinstance(node, float | bool):
        yield path[1:], float(node)
    elif isinstance(node, dict) or (isinstance(node, list) and len(node) <= 16):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _leaves(value, f"{path}.{key}")
