import pytest

from benchmarks.paper_experiments import main


def test_a_small_repeat_of_the_experiments_counts_games_and_draws_figures(tmp_path, capsys):
    pytest.importorskip("matplotlib").use("agg")
    main(["--games=6", "--largest=3", "--starts=100", "--tol=0.1", f"--figures={tmp_path}"])
    assert capsys.readouterr().out.count("of 12 games have several sinks") == 4
    assert len(list(tmp_path.glob("dynamics-*.png"))) == 3
