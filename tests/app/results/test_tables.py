import numpy as np

from sinkeq.results.views.tables import Table, as_html, as_text, bound_text, probability_text


def test_columns_line_up_under_wide_and_combining_characters():
    table = Table(["name", "n"], "<>", [["石", "1"], ["e\u0301", "22"]], omitted=1200)
    assert as_text([table]).split("\n") == [
        "name   n",
        "----  --",
        "石     1",
        "e\u0301     22",
        "… and 1,200 more",
    ]


def test_labels_stay_text():
    label = "<b>\x1b[2J\n$x$"
    blocks = [Table([label], "<", [[label]], label), label]
    assert "\x1b" not in as_text(blocks)
    assert as_text(blocks).count(r"<b>\x1b[2J\n$x$") == 4
    assert "<b>" not in as_html(blocks)
    assert "$x$" not in as_html(blocks)


def test_a_printed_bound_is_never_below_the_true_one():
    for bound in (10.0 ** np.random.default_rng(0).uniform(-300, 0, 500)).tolist():
        assert bound <= float(bound_text(bound)) <= 1.11 * bound
    assert [bound_text(bound) for bound in (0.0, 1e-8)] == ["0", "1e-08"]


def test_a_tiny_probability_does_not_print_as_zero():
    assert [probability_text(p) for p in (0, 3e-12, 0.25)] == ["0.000000", "3.00e-12", "0.250000"]
