"""Read a log of matches."""

from collections.abc import Iterable
from typing import Any, cast

from sinkeq.files.matches.finding import Found, find_shape
from sinkeq.files.matches.records import frame_logs
from sinkeq.files.matches.tally import tally
from sinkeq.files.options import Options, column_names
from sinkeq.files.reading import read_log_or_model
from sinkeq.games.matches.matches import Matches


def read_matches(
    source: Any,
    *,
    columns: str | Iterable[str | int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Matches:
    """Read a log of matches between two agents, with the seats pooled.

    A row has a winner and a loser; or two sides and who won, their scores, a chess result, or
    counts of wins, losses and draws. Other columns are ignored, and `Matches.reading` says which
    were used. Fixtures with no result yet, and self-play, are skipped and counted.

    Parameters
    ----------
    source
        A `pandas.DataFrame`, or the path of a table (``.csv``, ``.tsv``, ``.txt``, ``.xlsx``), of
        JSON Lines, of a JSON list of objects, or of a ``.pgn`` file. ``"-"`` is standard input.
    columns
        The columns to read, by heading or by position from 1. Under unfamiliar headings they are a
        winner and a loser; or two sides and then a verdict, two scores, or wins, losses and draws.
    decimal, encoding, sheet
        As for `read_game`.

    Raises
    ------
    InputError
        If a row cannot be understood. The message names its line.
    """
    if not hasattr(source, "iloc") or not hasattr(source, "columns"):
        reading = {"columns": columns, "decimal": decimal, "encoding": encoding, "sheet": sheet}
        return cast(Matches, read_log_or_model(source, layout="matches", **reading))
    options, (head, whole) = Options(columns=column_names(columns)), frame_logs(source)
    found = cast(Found, find_shape([(head, lambda: whole)], options, sure=True))
    return tally(whole, found.shape, decimal)
