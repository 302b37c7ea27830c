"""One game as people and programs write it down, for tests that read it back.

A *form* turns names and a matrix into rows of cells, and a *style* turns rows into text.
"""

import csv
import io
import re

import numpy as np

NAMES = [
    ["gpt-x", "big bot", "3-ply"],
    ["Rock", "Paper", "Scissors", "Well"],
    ["agent 1", "agent 2", "agent 3", "agent 10", "agent 11"],
    ["Tit for Tat", "Grim (v2)", "A*", "Zoë"],
]


def payoffs(size, seed):
    return np.random.default_rng(seed).integers(-40, 99, (size, size)) / (1, 4)[seed % 2]


def win_rates(size, seed):
    upper = np.triu(np.random.default_rng(seed).integers(3, 98, (size, size)), 1)
    return (upper + np.tril(100 - upper.T, -1) + 50 * np.eye(size)) / 100


def spelled(matrix, spell="{:g}".format):
    return [list(map(spell, row)) for row in np.asarray(matrix).tolist()]


def framed(names, cells, corner="", header=None):
    body = [[name, *row] for name, row in zip(names, cells, strict=True)]
    return [[corner, *(header or names)], *body]


def shuffled(respell):
    def form(names, matrix):
        order = np.roll(range(len(names)), 1)
        return framed(names, spelled(matrix[:, order]), header=[respell(names[k]) for k in order])

    return form


def as_in_r(name):
    return re.sub(r"\W", ".", name if name[0].isalpha() else f"X{name}")


def with_margins(word, summary, sides="both", corner=""):
    def form(names, matrix):
        rows, columns = list(names), list(names)
        if sides != "row":
            matrix, columns = np.column_stack((matrix, summary(matrix, 1))), [*names, word]
        if sides != "column":
            matrix, rows = np.vstack((matrix, summary(matrix, 0))), [*names, word]
        return framed(rows, spelled(matrix.round(2)), corner, columns)

    return form


def weighted(matrix, axis):
    return np.average(matrix, axis, np.arange(1, matrix.shape[axis] + 1))


def with_column(place, heading, cell):
    def form(names, matrix):
        rows = framed(names, spelled(matrix), "agent")
        for k, row in enumerate(rows):
            row.insert(place, cell(k) if k else heading)
        return rows

    return form


def names_last(names, matrix):
    return [[*row[1:], row[0]] for row in framed(names, spelled(matrix), "name")]


def decorated(spell):
    return lambda names, matrix: framed(names, spelled(matrix, spell))


def pairs(pattern, star=""):
    def form(names, matrix):
        best = matrix == matrix.max(axis=0)
        own = np.char.add(spelled(matrix), np.where(best, star, ""))
        cells = [map(pattern.format, *both) for both in zip(own, own.T, strict=True)]
        return framed(names, cells)

    return form


def stacked(first, second, corner="", swapped=False):
    def form(names, matrix):
        blocks = [
            [[title], *framed(names, spelled(own), corner)]
            for title, own in ((first, matrix), (second, matrix.T))
        ]
        return [*blocks[swapped], [], *blocks[not swapped]]

    return form


def side_by_side(names, matrix):
    left, right = (framed(names, spelled(own)) for own in (matrix, matrix.T))
    titles = ["Player 1", *[""] * (len(names) + 1), "Player 2"]
    return [titles, *([*a, "", *b] for a, b in zip(left, right, strict=True))]


def gapped(hidden, mark, corner="", spell="{:g}".format, sides=np.s_[:, :]):
    def form(names, matrix):
        cells = np.where(hidden(*np.indices(matrix.shape)), mark, spelled(matrix, spell))
        return np.array(framed(names, cells.tolist(), corner))[sides].tolist()

    return form


def trimmed_triangle(names, matrix):
    rows = gapped(np.greater_equal, "")(names, matrix)
    return [[row[0], *row[2:]] for row in rows[:-1]]


def chess(names, matrix):
    numbers = [str(k + 1) for k in range(len(names))]
    rows = gapped(np.equal, "X")(names, matrix)[1:]
    totals = spelled([matrix.sum(1) - 0.5])[0]
    body = [[k, *row, total] for k, row, total in zip(numbers, rows, totals, strict=True)]
    return [["#", "Player", *numbers, "Points"], *body]


def log(header, cells, kept=lambda i, j: True):
    def form(names, matrix):
        places = [place for place in np.ndindex(matrix.shape) if kept(*place)]
        rows = ([names[i], names[j], *cells(matrix[i, j], i + 2 * j + 1)] for i, j in places)
        return [header, *rows]

    return form


def rate(value, _):
    return [f"{value:g}"]


def counts(value, scale):
    wins = round(value * 100)
    return [str(wins * scale), str((100 - wins) * scale)]


def counts_with_draws(value, scale):
    return [*(str(int(count) - scale) for count in counts(value, scale)), str(2 * scale)]


#: Forms of any matrix, to be read with --symmetric.
SYMMETRIC = {
    "plain": shuffled(str),
    "upper case": shuffled(str.upper),
    "R": shuffled(as_in_r),
    "snake case": shuffled(lambda name: re.sub(r"\W+", "_", name.lower())),
    "vs": shuffled("vs {}".format),
    "vs.": shuffled("Vs. {}".format),
    "against": shuffled("against_{}".format),
    "(opponent)": shuffled("{} (opponent)".format),
    "prefixed": shuffled("mean_reward_{}".format),
    "All sums": with_margins("All", np.sum),
    "All means": with_margins("All", np.mean, corner="agent"),
    "All weighted": with_margins("All", weighted),
    "Grand Total": with_margins("Grand Total", np.sum, corner="Row Labels"),
    "Summe": with_margins("SUMME", np.sum),
    "Total row": with_margins("Total", np.sum, "row"),
    "Average column": with_margins("Avg.", np.mean, "column"),
    "Elo": with_column(99, "Elo", lambda k: str(1500 - 7 * k)),
    "Elo first": with_column(1, "Rating", lambda k: str(1500 - 7 * k)),
    "#": with_column(0, "#", str),
    "Rank": with_column(0, "Rank", "{}.".format),
    "index": with_column(0, "", lambda k: str(k - 1)),
    "family": with_column(1, "family", lambda k: "ab"[k % 2] * 3),
    "names last": names_last,
    "accounts": decorated(lambda x: f"({-x:.2f})" if x < 0 else f"{x:.2f}"),
    "dollars": decorated(lambda x: f"(${-x:.2f})" if x < 0 else f"${x:.2f}"),
    "stars": decorated(lambda x: f"{x:g}" + "*" * (x > 30)),
    "bold": decorated(lambda x: f"**{x:g}**" if x > 30 else f"{x:g}"),
    "errors": decorated("{:g}±0.5".format),
}
#: Forms that give both players' payoffs.
BOTH = {
    "starred": pairs("{}, {}", "*"),
    "starred in brackets": pairs("({},{})", "*"),
    "daggers": pairs("({}; {})", "†"),
    "stacked": stacked("Row player", "Column player"),
    "stacked with a corner": stacked("Payoffs of player 1", "Payoffs of player 2", "agent"),
    "second first": stacked("Player 1", "Player 2", swapped=True),
    "named players": stacked("Ann", "Bob"),
    "side by side": side_by_side,
}
#: Forms of win rates, to be read with --symmetric.
RATES = {
    **{f"diagonal {mark!r}": gapped(np.equal, mark) for mark in ["", "-", "—", "x", "NA", "nan"]},
    "diagonal with a corner": gapped(np.equal, "", "agent"),
    "percent": gapped(np.equal, "--", spell="{:.0%}".format),
    "upper": gapped(np.greater_equal, ""),
    "upper with dashes": gapped(np.greater_equal, "-", "Model"),
    "upper with its diagonal": gapped(np.greater, ""),
    "lower": gapped(np.less_equal, "", "agent"),
    "lower with NaN": gapped(np.less_equal, "NaN"),
    "lower with its diagonal": gapped(np.less, ""),
    "one gap": gapped(lambda i, j: (i == 0) & (j == 1), "n/a"),
    "no header": gapped(np.equal, "-", sides=np.s_[1:, :]),
    "no labels": gapped(np.equal, "nan", sides=np.s_[:, 1:]),
    "trimmed triangle": trimmed_triangle,
    "chess": chess,
    "no self-play": log(["agent", "opponent", "win_rate"], rate, np.not_equal),
    "one way": log(["A", "B", "p"], rate, np.less),
    "counts": log(["agent", "opponent", "Wins", "Losses"], counts),
    "counts one way": log(["home", "away", "home_wins", "away_wins"], counts, np.less),
    "draws": log(["Team", "Rival", "W", "L", "D"], counts_with_draws, np.not_equal),
    "games": log(["a", "b", "won", "games"], lambda v, n: [counts(v, n)[0], str(100 * n)]),
}


def delimited(delimiter):
    def style(rows):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
        return text.getvalue()

    return style


def markdown(rows):
    lines = ["| " + " | ".join(row) + " |" if len(row) > 1 else "".join(row) for row in rows]
    top = next(k for k, row in enumerate(rows) if len(row) > 1)
    lines.insert(top + 1, "|" + ":-:|" * len(rows[top]))
    return "\n".join(lines) + "\n"


def latex(rows):
    escaped = ([re.sub(r"([%_#$&])", r"\\\1", cell) for cell in row] for row in rows)
    body = "".join(" & ".join(row) + " \\\\ \\hline\n" for row in escaped)
    return "\\begin{tabular}{l|ccc}\n\\toprule\n" + body + "\\end{tabular}\n"


def aligned(rows):
    return "".join("".join(cell.ljust(30) for cell in row).rstrip() + "\n" for row in rows)


STYLES = {
    "commas": delimited(","),
    "semicolons": delimited(";"),
    "tabs": delimited("\t"),
    "markdown": markdown,
    "latex": latex,
    "aligned": aligned,
}
