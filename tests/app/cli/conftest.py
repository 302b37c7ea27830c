import pytest

from tests.app.cli.commands import Shell


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys, tmp_path)
