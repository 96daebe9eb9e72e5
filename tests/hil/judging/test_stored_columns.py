import contextlib
import tracemalloc

import numpy as np

from yawline.hil.offline import simulate
from yawline.hil.recording import stored_columns
from yawline.hil.recording.stored_columns import StoredColumns
from yawline.hil.results.run_summary import summarise
from yawline.hil.scenario import resolve
from yawline.hil.signals_file import read_chunks, read_signals, write_signals


def test_a_run_is_judged_alike_in_a_fraction_of_the_memory_that_its_rows_take(tmp_path, monkeypatch):
    monkeypatch.setattr(stored_columns, "IN_MEMORY", 1000)
    run = resolve("lap", None, {"faults": [{"part": "bus", "kind": "silent", "target": "Inertial", "start": 30.0}]})
    write_signals(file := tmp_path / "signals.csv", [simulate(run)])
    whole = read_signals(file)
    expected = summarise(run, whole, [])
    tracemalloc.start()
    with contextlib.closing(StoredColumns(read_chunks(file, 170), tmp_path)) as columns:
        summary, peak = summarise(run, columns, []), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert all(np.array_equal(columns[name], whole[name]) for name in whole.dtype.names)
    assert summary == expected
    assert summary["faults"][0]["detected"]
    assert peak < whole.nbytes / 4
    assert list(tmp_path.iterdir()) == [file]
