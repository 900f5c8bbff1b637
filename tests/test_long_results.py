"""What keeps a long recording's results small: chunks, the spool and Parquet."""

import pickle
from itertools import count

import pandas as pd
import pytest
from known import noise_raw

import wavesim
from wavesim.cli import terminal
from wavesim.spool import OnDisk

ALPHA_PHASE = ("--band", "alpha", "--feature", "phase", "-q")


@pytest.mark.parametrize("tracking", [{}, {"max_gap_frames": 3, "min_duration_s": 0.05}])
def test_small_chunks_on_disk_give_the_same_results(monkeypatch, tracking):
    raw = noise_raw(6)
    monkeypatch.setattr("wavesim.signals.analytic._BLOCK_FRAMES", 64)
    whole = wavesim.analyze(raw, "alpha", "phase", tracking=tracking)
    tables = ("patterns", "tracks", "episodes", "counts_over_time")
    expected = {name: getattr(whole, name) for name in tables}
    monkeypatch.setattr("wavesim.flow.tracks._CHUNK_POINTS", 300)
    monkeypatch.setattr("wavesim.spool._MEMORY_BYTES", 20_000)
    read = []
    load = OnDisk.load
    monkeypatch.setattr(OnDisk, "load", lambda rows: read.append(1) or load(rows))
    spooled = wavesim.analyze(raw, "alpha", "phase", tracking=tracking)
    for result in (pickle.loads(pickle.dumps(spooled)), spooled):
        for name, table in expected.items():
            pd.testing.assert_frame_equal(getattr(result, name), table)
    assert len(read) > 10 and len(expected["tracks"]) > 50
    assert spooled.property1 == whole.property1


@pytest.mark.slow
def test_parquet_holds_the_same_tables_in_less_room(cli, tmp_path):
    noise_raw(6).save("a_raw.fif", verbose=False)
    for kind in ("csv", "parquet", "none"):
        cli("analyze", "a_raw.fif", *ALPHA_PHASE, "--tables", kind, "-o", kind)
    text, packed = (wavesim.load(tmp_path / kind) for kind in ("csv", "parquet"))
    names = {path.stem for path in tmp_path.glob("csv/*.csv")}
    assert names == {path.stem for path in tmp_path.glob("parquet/*.parquet")} > {"patterns"}
    for name in names:
        is_filled = len(text.table(name)) > 0
        pd.testing.assert_frame_equal(packed.table(name), text.table(name), check_dtype=is_filled)
    sizes = [(tmp_path / kind / f"patterns.{kind}").stat().st_size for kind in ("csv", "parquet")]
    assert sizes[0] > 4 * sizes[1]
    assert {path.suffix for path in tmp_path.glob("none/*")} == {".h5", ".html", ".json"}
    refusal = cli("analyze", "a_raw.fif", "--tables", "xlsx", code=2).stderr
    assert "parquet" in refusal


def test_a_log_is_told_the_time_left(monkeypatch, capsys):
    monkeypatch.setattr(terminal.time, "monotonic", count(0, 15).__next__)
    with terminal._line("Work", 10) as advance:
        for _ in range(3):
            advance(1)
    assert capsys.readouterr().err.splitlines() == ["Work ...", "Work: 20%, 0:02:00 left"]
