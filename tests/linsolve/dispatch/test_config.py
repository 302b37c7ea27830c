import pytest

import sinkeq
from sinkeq import gallery
from sinkeq.linsolve import Config, load_config


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def ran(**options):
    return sinkeq.limit_distribution(gallery.grid(3), **options).report.systems[0].backend


def test_each_source_overrides_the_weaker_ones(folder, monkeypatch):
    assert ran() == "scipy"
    (folder / "pyproject.toml").write_text('[tool.sinkeq]\nabsorbing = "gth"\npatience = 7')
    assert ran() == "gth"
    (folder / "sinkeq.toml").write_text('solver = "pyamg"\n[pyamg]\nstrength = 0.5')
    assert ran() == "pyamg"
    (folder / "other.toml").write_text('solver = "gth"')
    assert load_config(folder / "other.toml").solver == "gth"
    monkeypatch.setenv("SINKEQ_SOLVER", "krylov")
    assert ran() == "krylov"
    assert ran(solver="gth") == "gth"
    assert (load_config().patience, load_config().options) == (7, {"pyamg": {"strength": 0.5}})
    assert ran(solver=Config()) == "scipy"


def test_a_variable_for_one_kind_refines_the_solver(monkeypatch):
    monkeypatch.setenv("SINKEQ_STATIONARY", "gth")
    monkeypatch.setenv("SINKEQ_SOLVER", "krylov")
    config = load_config()
    assert (config.choice("stationary"), config.choice("absorbing")) == ("gth", "krylov")


def test_thresholds_are_settings(monkeypatch):
    monkeypatch.setenv("SINKEQ_DIRECT_SIZE", "1e0")
    assert ran() == "krylov"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_files_as_editors_save_them(folder, encoding, ending):
    text = f'# ε{ending}solver = "gth"{ending}'
    (folder / "sinkeq.toml").write_bytes(text.encode(encoding))
    assert load_config().solver == "gth"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('sovler = "gth"', "sinkeq.toml: unknown setting 'sovler'; did you mean 'solver'"),
        ('solver = "pyamgg"', "did you mean 'pyamg'"),
        ("solver = 3", "must be a name"),
        ("[pyamg]\nstrenght = 1", "did you mean 'strength'"),
        ('[pyamg]\nstrength = "much"', "must be a number"),
        ("max_iterations = 0", "at least 1"),
        ("max_iterations = 1.5", "whole number"),
        ("solver = gth", "line 1"),
    ],
)
def test_bad_files(folder, text, message):
    (folder / "sinkeq.toml").write_text(text)
    with pytest.raises(sinkeq.InputError, match=message):
        load_config()


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("SINKEQ_SOLVR", "gth", "did you mean 'SINKEQ_SOLVER'"),
        ("SINKEQ_SOLVER", "scpy", "SINKEQ_SOLVER: unknown solver 'scpy'; did you mean 'scipy'"),
        ("SINKEQ_CONFIG", "absent.toml", "cannot read"),
        ("SINKEQ_THREADS", "0", "positive whole number"),
    ],
)
def test_bad_variables(monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    with pytest.raises(sinkeq.InputError, match=message):
        ran()
