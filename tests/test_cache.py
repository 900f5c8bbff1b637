import subprocess
import sys
import time

import numpy as np
import pytest

from wavesim.errors import InputError
from wavesim.head.cache import cached_array

WORKER = """
import sys, time, numpy as np
from wavesim.head.cache import cached

def compute():
    with open(sys.argv[1], "a") as log:
        log.write("x")
    time.sleep(0.5)
    return np.arange(5)

def write(path, value):
    path.write_bytes(b"half")
    time.sleep(float(sys.argv[2]))
    np.save(path, value)

print(cached("a.npy", [1.0], compute, write, np.load).sum())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WAVESIM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def worker(log, pause):
    return subprocess.Popen([sys.executable, "-c", WORKER, log, str(pause)], stdout=subprocess.PIPE)


def test_entries_are_keyed_by_content():
    assert cached_array("a", [np.arange(4)], lambda: np.array([1])) == 1
    assert cached_array("a", [np.arange(4)], lambda: np.array([2])) == 1
    assert cached_array("a", [np.arange(4).reshape(2, 2)], lambda: np.array([3])) == 3
    assert cached_array("a", [np.arange(1, 5)], lambda: np.array([4])) == 4


def test_a_corrupt_entry_is_rebuilt(folder):
    cached_array("a", [], lambda: np.zeros(100))
    (path,) = folder.glob("*.npy")
    path.write_bytes(path.read_bytes()[:-1] + b"\x40")
    assert not cached_array("a", [], lambda: np.zeros(100)).any()


def test_concurrent_runs_compute_once(tmp_path):
    workers = [worker(tmp_path / "log", 0) for _ in range(3)]
    assert [int(each.communicate()[0]) for each in workers] == [10, 10, 10]
    assert (tmp_path / "log").read_text() == "x"


def test_a_run_killed_while_writing_leaves_nothing_that_looks_whole(tmp_path, folder):
    with worker(tmp_path / "log", 60) as killed:
        while killed.poll() is None and not any(folder.glob("partial-*")):
            time.sleep(0.02)
        killed.kill()
    assert int(worker(tmp_path / "log", 0).communicate()[0]) == 10
    assert (tmp_path / "log").read_text() == "xx"


def test_without_a_writable_cache_the_work_is_still_done(folder):
    folder.write_text("a file in the way")
    with pytest.warns(UserWarning, match="WAVESIM_CACHE"):
        assert cached_array("a", [], lambda: np.array([7])) == 7


def megabyte(name):
    """Whether it had to be computed."""
    computed = []
    cached_array(name, [], lambda: computed.append(name) or np.zeros(125_000))
    time.sleep(0.02)  # For the file system's clock.
    return bool(computed)


def test_the_longest_unused_is_evicted(monkeypatch, folder):
    monkeypatch.setenv("WAVESIM_CACHE_GB", "0.0025")
    assert [megabyte(name) for name in "abacab"] == [True, True, False, True, False, True]
    assert sum(path.stat().st_size for path in folder.iterdir()) < 2.5e6


def test_a_result_over_the_limit_is_still_given(monkeypatch, folder):
    monkeypatch.setenv("WAVESIM_CACHE_GB", "0")
    assert cached_array("a", [], lambda: np.array([7])) == 7
    assert not list(folder.iterdir())
    monkeypatch.setenv("WAVESIM_CACHE_GB", "lots")
    with pytest.raises(InputError, match="WAVESIM_CACHE_GB"):
        megabyte("a")


def test_clearing_spares_what_cannot_be_made_again(cli, folder):
    megabyte("gain")
    megabyte("user-fwd")
    (folder / "thesis-1.npy").write_text("mine")
    assert "2.0 MB" in cli("cache").stdout
    assert "Freed 1.0 MB" in cli("cache", "clear").stdout
    assert (folder / "thesis-1.npy").exists()
    assert megabyte("gain") and not megabyte("user-fwd")


def test_a_solution_is_not_reused_by_other_code(tmp_path, monkeypatch):
    from wavesim.head import cache

    monkeypatch.setenv("WAVESIM_CACHE", str(tmp_path))
    assert cache.cached_array("solved", [1.0], lambda: np.array([1])) == 1
    assert cache.cached_array("solved", [1.0], lambda: np.array([2])) == 1
    monkeypatch.setattr(cache, "_package_digest", lambda folder: "corrected")
    assert cache.cached_array("solved", [1.0], lambda: np.array([2])) == 2
