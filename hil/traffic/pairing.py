"""Latency: each answer is paired with the sample whose counter it echoes.

The counter wraps, so an answer belongs to the newest sample that has it. Two things can show that it is older: answers
that were held up come in a burst, and in order; and an ECU with a long delay says "no sample yet" until it is over.
"""

import collections
import math

import numpy as np

from yawline.hil.timing.statistics import Series

_REMEMBERED = 256  # samples of each counter value, and answers of a burst
_OVERTAKEN = 3  # samples by which answers may be out of order


class Pairing:
    def __init__(self, states: int, sample_cycle: float, answer_cycle: float) -> None:
        self.latency = Series()
        self._wrap, self._answer_cycle = states * sample_cycle, answer_cycle
        self._samples_an_answer = round(answer_cycle / sample_cycle)
        self._sent: dict[int, collections.deque[tuple[int, float]]] = collections.defaultdict(
            lambda: collections.deque(maxlen=_REMEMBERED)
        )
        self._samples = self._without_echo = 0
        self._answered = -1
        self._least: float | None = None  # latency that is believed
        self._burst: list[tuple[float, int]] = []
        self._pairs: list[tuple[float, float]] = []

    def sample(self, time: float, counter: int) -> None:
        self._sent[counter].append((self._samples, time))
        self._samples += 1

    def answer(self, time: float, echo: int) -> None:
        if echo == 0:
            self._without_echo += self._samples > 0
            return
        if self._least is None:
            self._least = self._first_delay(time, echo - 1)
        if self._burst and (time - self._burst[-1][0] > self._answer_cycle / 2 or len(self._burst) == _REMEMBERED):
            self._pair_burst()
        self._burst.append((time, echo - 1))

    def settle(self, at_the_end: bool = False) -> None:
        """Move the pairs so far into `latency`."""
        if at_the_end:
            self._pair_burst()
        self.latency.add(*np.array(self._pairs).reshape(-1, 2).T)
        self._pairs.clear()

    def _first_delay(self, time: float, counter: int) -> float:
        index, sent = next(iter(self._sent[counter]), (math.inf, time))
        waited = time - sent
        was_there = abs(self._without_echo * self._answer_cycle - waited) < 0.2 * waited + self._answer_cycle
        return max(waited - self._wrap / 2, 0.0) if index <= self._samples_an_answer and was_there else 0.0

    def _pair_burst(self) -> None:
        newest, pairs = self._samples, []
        for time, counter in reversed(self._burst):
            for index, sent in reversed(self._sent[counter]):
                if sent <= time - (self._least or 0.0) and index <= newest:
                    newest = index + _OVERTAKEN
                    pairs.append((index, sent, time))
                    break
        for index, sent, time in reversed(pairs):
            if index > self._answered:
                self._answered = index
                self._pairs.append((sent, time - sent))
        self._burst.clear()
