"""What a handle takes its rows and frames from, and gives its cues to: the offline loop, or nodes on a bus.

A handle has a place in the run, which is the number of periods that it has seen. On the wall clock the run is ahead.
"""

import collections
import contextlib
import threading
from collections.abc import Callable
from typing import Protocol

from yawline.hil.offline import CHUNK_ROWS, OfflineStage
from yawline.hil.recording.columns import Signals, joined
from yawline.hil.recording.run_folder import SIGNALS, writing_to
from yawline.hil.session.recording import Recording
from yawline.hil.setup.director import Cue
from yawline.hil.signals_file import SignalsFile
from yawline.hil.stages.live import LiveStage
from yawline.numerics.errors import RunError

KEPT_ROWS = 10_000  # for a handle that has fallen behind the clock
KEPT_BATCHES = 20_000  # of frames

Batch = tuple[int, int, bytes]  # its number, its period, and the bytes of `Frame`s
_AT_ITS_END = "The run has reached the most periods that a run can have."


class Feed(Protocol):
    place: int
    stopped: str | None  # why the run broke

    def take(self, most: int, with_frames: bool = False) -> Signals:
        """The next rows, one at least. Raises RunError if the run has broken."""

    def batches(self, after: int, first_period: int) -> list[Batch]:
        """The frames of the periods that were taken `with_frames`, in batches whose number is above `after`."""

    def give(self, cue: Cue) -> None:
        """Carry it out as soon as can be, and move `place` to the first period that it acts in."""

    def flush(self) -> None:
        """Afterwards signals.csv has every row before `place`."""

    def close(self) -> None: ...


class OfflineFeed:
    def __init__(self, recording: Recording, stage: OfflineStage, advanced: Callable[[Signals], None]) -> None:
        self.place = 0
        self.stopped: str | None = None
        self._simulation, self._advanced, self._folder = stage.simulation, advanced, recording.folder
        self._file = SignalsFile(recording.folder / SIGNALS)
        self._unwritten: list[Signals] = []
        self._written = self._batch_count = 0
        self._batches: collections.deque[Batch] = collections.deque(maxlen=2)

    def take(self, most: int, with_frames: bool = False) -> Signals:
        if self.stopped:
            raise RunError(self.stopped)
        rows = self._simulation.step(min(most, CHUNK_ROWS), self._note_frames if with_frames else None)
        self._unwritten.append(rows)
        self.place += len(rows)
        if self.place - self._written >= CHUNK_ROWS:
            self.flush()
        if not len(rows):
            self.stopped = self._simulation.failure or _AT_ITS_END
            raise RunError(self.stopped)
        return rows

    def batches(self, after: int, first_period: int) -> list[Batch]:
        return [batch for batch in self._batches if batch[0] > after and batch[1] >= first_period]

    def give(self, cue: Cue) -> None:
        self._simulation.apply(cue)

    def flush(self) -> None:
        pieces, self._unwritten, self._written = self._unwritten, [], self.place
        if pieces and len(rows := joined(pieces)):
            try:
                with writing_to(self._folder):
                    self._file.write(rows)
            except RunError as error:
                self.stopped = str(error)
                raise
            self._advanced(rows)

    def close(self) -> None:
        with contextlib.closing(self._file), contextlib.suppress(RunError):
            self.flush()

    def _note_frames(self, frames: bytes) -> None:
        self._batch_count += 1
        self._batches.append((self._batch_count, self.place, frames))


class LiveFeed:
    """A thread records the run, so it goes on whatever the script does."""

    def __init__(
        self, recording: Recording, stage: LiveStage, lockstep: bool, advanced: Callable[[Signals], None]
    ) -> None:
        self.place = 0
        self.stopped: str | None = None
        self._stage, self._lockstep, self._advanced = stage, lockstep, advanced
        self._news = threading.Condition()
        self._chunks: collections.deque[Signals] = collections.deque()
        self._first = self._recorded = self._batch_count = self._allowed = 0
        self._batches: collections.deque[Batch] = collections.deque(maxlen=KEPT_BATCHES)
        self._cued: list[int] = []
        self._ending = self._ended = False
        stage.on_frames, stage.on_cued = self._note_frames, self._note_cued
        stage.start()
        self._thread = threading.Thread(target=self._record, args=[recording], name="yawline recorder", daemon=True)
        self._thread.start()

    def take(self, most: int, with_frames: bool = False) -> Signals:
        if self._lockstep and self.place >= self._allowed:
            self._allowed = self.place + min(most, CHUNK_ROWS)
            self._stage.allow(self._allowed)
        # A period's last frames come with the row after it, unless the plant waits for us.
        ahead = with_frames and not self._lockstep
        with self._news:
            self._await(lambda: self._recorded > self.place + ahead)
            self.place = max(self.place, self._first)
            while self._first + len(self._chunks[0]) <= self.place:
                self._first += len(self._chunks.popleft())
            rows = self._chunks[0][self.place - self._first :][:most]
        self.place += len(rows)
        return rows

    def batches(self, after: int, first_period: int) -> list[Batch]:
        found = []
        with self._news:
            for batch in reversed(self._batches):
                if batch[0] <= after or batch[1] < first_period:
                    break
                found.append(batch)
        return [batch for batch in reversed(found) if batch[1] < self.place]

    def give(self, cue: Cue) -> None:
        self._stage.give(cue)
        with self._news:
            self._await(lambda: bool(self._cued))
            self.place = self._cued.pop()

    def flush(self) -> None:
        with self._news:
            self._news.wait_for(lambda: self._recorded >= self.place or self._ended)

    def close(self) -> None:
        self._ending = True
        self._thread.join()

    def _await(self, condition: Callable[[], bool]) -> None:
        while not condition():
            if self._ended:
                self.stopped = self.stopped or _AT_ITS_END
                raise RunError(self.stopped)
            self._news.wait(0.5)  # so that Ctrl-C gets through on Windows

    def _record(self, recording: Recording) -> None:
        try:
            self.stopped = recording.record(lambda: self._ending, self._note_rows)
        except Exception as error:  # a watcher's, which nobody would see in this thread
            self.stopped = f"The recording ended with {error!r}."
        with self._news:
            self._ended = True
            self._news.notify_all()

    def _note_rows(self, rows: Signals) -> None:
        self._advanced(rows)
        with self._news:
            self._chunks.append(rows)
            self._recorded += len(rows)
            while self._recorded - self._first - len(self._chunks[0]) > KEPT_ROWS:
                self._first += len(self._chunks.popleft())
            self._news.notify_all()

    def _note_frames(self, period: int, frames: bytes) -> None:
        with self._news:
            self._batch_count += 1
            self._batches.append((self._batch_count, max(period, self._batches[-1][1] if self._batches else 0), frames))

    def _note_cued(self, period: int) -> None:
        with self._news:
            self._cued.append(period)
            self._news.notify_all()
