"""Work is counted, never timed, so these hold on any machine."""

import pytest

from benchmarks import baseline
from benchmarks.work import count_work
from benchmarks.workloads import Workload


@pytest.mark.parametrize(
    ("name", "products", "edges_an_entry"),
    [
        ("planted 400^2", 22, 0),
        ("planted 8^5", 48, 0),
        ("planted 2^15", 80, 0),
        ("potential 6^6", 95, 0),
        ("tied 300^2", 26, 3),
        ("grid 200", 24, 0),
    ],
)
def test_solves_take_few_products_and_list_few_edges(name, products, edges_an_entry):
    workload = Workload(name)
    counts = count_work(workload)
    assert 0 < counts.products <= products
    assert counts.edges <= edges_an_entry * workload.input_size


@pytest.mark.parametrize("generator", ["ladder", "many_exits", "small_pseudosinks"])
@pytest.mark.parametrize("size", [1000, 30_000])
def test_collapses_touch_each_edge_a_fixed_number_of_times(generator, size):
    workload = Workload(f"{generator} {size}")
    counts = count_work(workload)
    assert size <= counts.edges <= 2 * workload.input_size
    assert counts.products <= 4


@pytest.mark.parametrize("name", ["metastable 200", "rare_exits 200", "slow_pseudosink 20"])
def test_the_benchmarks_check_rejects_a_wrong_answer(name):
    workload = Workload(name)
    result = workload.solve()
    object.__setattr__(result, "probabilities", result.probabilities[::-1])
    with pytest.raises(AssertionError):
        workload.checked(result)


@pytest.mark.parametrize(
    ("peer", "allowed"),
    [("sparse_lu", 1e-8), pytest.param("storm", 1e-5, marks=pytest.mark.peer("stormpy"))],
)
def test_the_peers_solve_the_same_problem(peer, allowed):
    workload = Workload("planted 6^3")
    theirs = getattr(baseline, peer)(workload.payoffs)
    assert theirs == pytest.approx(workload.solve().probabilities, abs=allowed)
