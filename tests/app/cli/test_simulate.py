import json
from pathlib import Path

import numpy as np
import pytest

import sinkeq
from tests.app.cli.commands import Shell

SAMPLES = [[[0.5, 0.25, 0.25], [0, 0.5, 0.5]], [[0, 0, 1], [0.25, 0, 0.75]]]
MODES = {
    "estimate": "--tol 0.1",
    "sweep": "--tol 0.1 --eta 0.05 --eta 0.1",
    "trace": "--trace 50 --repeats 2",
    "trajectory": "--trajectory",
}


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("samples.json").write_text(json.dumps(SAMPLES))
    Path("broken.json").write_text("[[")
    np.save("rows.npy", np.reshape(SAMPLES, (2, 6)))
    np.save("cube.npy", SAMPLES)
    np.save("narrow.npy", np.ones((2, 5)))
    return Shell(capsys, tmp_path)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        ("--rule mwu --eta 0.2", {"rule": "mwu", "eta": 0.2}),
        ("--delta 0.1 --confidence 0.8", {"delta": 0.1, "confidence": 0.8}),
        ("--dirichlet 0.5", {"prior": sinkeq.Dirichlet(0.5)}),
        ("--mixed '1/2, 0.25, 1/4; 0,.5,.5'", {"prior": SAMPLES[0]}),
        ("--samples samples.json", {"prior": SAMPLES}),
        ("--samples rows.npy", {"prior": SAMPLES}),
        ("--samples cube.npy", {"prior": SAMPLES}),
        ("--start 1,3", {"prior": {(0, 2): 1}}),
    ],
)
def test_json_is_the_librarys_answer(shell, words, options):
    document = shell.json(f"simulate cycle.nfg --seed 1 --tol 0.05 {words}")
    expected = sinkeq.estimate_limit(sinkeq.read_game("cycle.nfg"), seed=1, tol=0.05, **options)
    assert document == expected.to_dict()
    assert [sink["upper"] for sink in document["sinks"]] == expected.upper.tolist()


@pytest.mark.parametrize("mode", MODES)
def test_every_mode_prints_and_writes_every_form(shell, mode):
    line = f"simulate cycle.nfg --seed {2**70} {MODES[mode]}"
    assert f"seed {2**70}" in shell(f"{line} --top 1 -o out.npz")
    with np.load("out.npz") as archive:
        assert archive["format"] == f"sinkeq-{mode}" and archive["probabilities"].shape[-1] == 2
    assert shell.json(line)["seed"] == 2**70
    lines = shell(f"{line} --csv").splitlines()
    assert len(lines) > 2 and lines[0].split(",")[0] in ("sink", "eta", "starts", "step")


def test_warnings_stay_out_of_the_json(shell):
    assert shell.json("simulate cycle.nfg --max-steps 2 --seed 0")["stopped"] == "unresolved"
    (notice,) = shell.notices
    assert "warning:" in notice and "unresolved" in notice


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--eta -1", "eta"),
        ("--rule mw", "did you mean 'mwu'"),
        ("--mixed 1/0,1;x", "no mixed profile"),
        ("--mixed 1,1,1;1,0,0", "off the simplex"),
        ("--samples broken.json", "not JSON"),
        ("--samples narrow.npy", "a row of 6 numbers"),
        ("--samples absent.json", "absent.json"),
        ("--dirichlet 1 --start 1,1", "not both"),
        ("--repeats 3", "needs --trace"),
        ("--trace 5 --tol 0.1", "no intervals"),
        ("--trajectory --eta 0.1 --eta 0.2", "one --eta"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(shell, words, complaint):
    assert complaint in shell.error(f"simulate cycle.nfg {words}")
