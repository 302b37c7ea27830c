"""What a command says on standard error while it works."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

_QUIET_SECONDS = 0.7
_REDRAW_SECONDS = 0.2
_BAR = "{desc} {percentage:3.0f}%|{bar:24}| {elapsed}"
_COMPILING = "compiling kernels; they are cached, so later runs start quickly"


def say(message: str) -> None:
    """Print one line, above the progress bar if there is one."""
    # Not the readers' `terminal_text`: a mistyped flag should not wait for numba.
    text = " ".join(map(str.strip, message.splitlines()))
    line = "sinkeq: " + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(line, file=sys.stderr)
    else:
        click.echo(line, err=True)


@contextmanager
def notices() -> Iterator[None]:
    """Show warnings as single lines, and say once if numba compiles rather than loads a kernel."""
    from numba.core import event

    first = threading.Lock()

    def on_start(_listener: Any, _event: Any) -> None:
        if first.acquire(blocking=False):
            say(_COMPILING)

    def show(message: Warning | str, *_where: Any, **_more: Any) -> None:
        say(f"warning: {message}")

    methods = {"on_start": on_start, "on_end": lambda _listener, _event: None}
    listener = type("CompileNotice", (event.Listener,), methods)()
    with warnings.catch_warnings(), event.install_listener("numba:compile", listener):
        warnings.showwarning = show
        yield


@contextmanager
def progress() -> Iterator[None]:
    """On a terminal, show a bar once the enclosed work proves long, and remove it afterwards."""
    if not sys.stderr.isatty():
        yield
        return
    from sinkeq.linsolve.runtime.progress import watching

    latest = ("working", 0.0)
    finished = threading.Event()

    def watch(stage: str, fraction: float) -> None:
        nonlocal latest
        latest = (stage, min(fraction, 1.0) if fraction > 0 else 0.0)

    # A thread draws, so that the clock runs during a stage that announces nothing.
    def draw() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        from tqdm import tqdm

        stage, fraction = latest
        with tqdm(desc=stage, total=1.0, initial=fraction, leave=False, bar_format=_BAR) as bar:
            while not finished.wait(_REDRAW_SECONDS):
                stage, bar.n = latest
                bar.set_description_str(stage)

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        with watching(watch):
            yield
    finally:
        finished.set()
        painter.join()
