import warnings

import pytest

from sinkeq.files.text import cells


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a new file and return its path."""

    def save(content, name="game.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture(params=["interpreted", "compiled"])
def both_scanners(request, monkeypatch):
    """Run a test once as for a small file and once as for a large one."""
    if request.param == "compiled":
        monkeypatch.setattr(cells, "INTERPRETED_BYTES", 0)


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield
