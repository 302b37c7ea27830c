"""GameTracer's ``.gam`` format."""

from sinkeq.files.formats.nfg import require_count
from sinkeq.files.options import MAX_PLAYERS, Options
from sinkeq.files.tables.rows import SPACES, split_rows
from sinkeq.files.text.cells import last_line
from sinkeq.files.text.numbers import read_counts, read_numbers
from sinkeq.games.models.game import Game
from sinkeq.linsolve.runtime.errors import InputError


def read_gam(data: bytes, options: Options) -> Game:
    """The game in the text: players, strategy counts, then each player's payoffs in turn."""
    words = split_rows(data, SPACES).cells
    counted = read_counts(words[:1], "the number of players", least=1, most=MAX_PLAYERS)
    players = int(counted.sum())
    if len(words) <= players:
        raise InputError(f"line {last_line(data)}: the header ends early; is the file truncated?")
    shape = read_counts(words[1 : players + 1], "a number of strategies", least=1).tolist()
    body = words[players + 1 :]
    numbers = read_numbers(body, options.decimal)
    require_count(body, shape, players, "payoffs")
    # Within a player's block, the first player's strategy varies fastest.
    axes = (0, *range(players, 0, -1))
    ordered = numbers.arranged(lambda array: array.reshape(players, *shape[::-1]).transpose(axes))
    return options.game(*ordered.payoffs())
