"""A signal during a write leaves the old file, and nothing else."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sinkeq.files import atomic_write

PROGRAM = """
import signal, sys
from sinkeq.files import atomic_write
signal.signal(signal.SIGHUP, signal.SIG_DFL)
with atomic_write("a.csv") as first, atomic_write("b.csv") as second:
    first.write(b"new")
    print("writing", flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_fatal_signal_leaves_no_draft(number, tmp_path):
    (tmp_path / "a.csv").write_text("old")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PROGRAM], cwd=tmp_path, **pipes) as process:
        assert process.stdout.readline() == b"writing\n"
        assert len(list(tmp_path.iterdir())) == 3
        process.send_signal(number)
        assert process.wait(60) == -number
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, lambda *_: None])
def test_the_programs_own_handler_stays(handler, tmp_path):
    before = signal.signal(signal.SIGTERM, handler)
    try:
        with atomic_write(tmp_path / "a"):
            assert handler is signal.SIG_DFL or signal.getsignal(signal.SIGTERM) is handler
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, before)


def test_any_thread_may_write(tmp_path):
    def write():
        with atomic_write(tmp_path / "a") as file:
            file.write(b"whole")

    with ThreadPoolExecutor(1) as pool:
        pool.submit(write).result()
    assert (tmp_path / "a").read_bytes() == b"whole"
