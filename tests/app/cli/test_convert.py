from pathlib import Path

import pytest


@pytest.mark.parametrize("output", ["out.nfg", "out.npz", "-o out.json"])
def test_a_converted_game_has_the_same_limit(shell, output):
    shell(f"convert win_rates.csv {output} --symmetric")
    before = shell.json("limit win_rates.csv --symmetric")
    assert shell.json(f"limit {output.split()[-1]}")["sinks"] == before["sinks"]


def test_a_converted_chain_keeps_its_labels_and_absorbing_states(shell):
    shell("convert ruin.tra ruin.npz --absorbing ahead")
    sinks = shell.json("limit ruin.npz --start init")["sinks"]
    assert [sink["probability"] for sink in sinks] == pytest.approx([9 / 19, 10 / 19, 0], abs=1e-8)


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [("", "one file"), ("a.npz -o b.npz", "one file"), ("./tie.nfg", "never replaced")],
)
def test_a_refused_conversion_changes_no_file(shell, outputs, cause):
    def files():
        return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}

    before = files()
    assert cause in shell.error(f"convert tie.nfg {outputs}")
    assert files() == before
