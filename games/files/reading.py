"""Read a game or a chain from a file of any known format."""

from collections.abc import Sequence
from typing import cast

from sinkeq.games.files.atomic import FilePath, as_path
from sinkeq.games.files.escaping import terminal_text
from sinkeq.games.files.nfg import read_nfg
from sinkeq.games.files.npy import map_npy
from sinkeq.games.files.options import Options
from sinkeq.games.files.text import read_text
from sinkeq.games.game import Game
from sinkeq.linsolve.errors import InputError
from sinkeq.reduction.epsilon_chain import EpsilonChain


def read_game(
    path: FilePath,
    *,
    symmetric: bool = False,
    zero_sum: bool = False,
    tie_tolerance: float | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Game:
    """Read a normal-form game.

    Parameters
    ----------
    path
        A ``.nfg``, ``.gam``, ``.npy``, ``.npz`` or ``.json`` file, or a table: ``.csv``,
        ``.tsv``, ``.txt`` or ``.xlsx``.
    symmetric, zero_sum
        The file holds one matrix A, and the game is (A, Aᵀ) or (A, −A).
    tie_tolerance
        As for `Game`. The default is the one that the file records, or else 0.
    layout
        ``"matrix"``, ``"bimatrix"`` or ``"long"``, for a table that could be more than one.
    decimal
        ``"."`` or ``","``, for a table whose numbers do not settle the decimal mark.
    encoding
        The encoding of text that is not Unicode. The default is Windows-1252, with a warning.
    sheet
        The worksheet's name, in a workbook that has several.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the line and the cause.
    """
    options = Options(
        symmetric=symmetric,
        zero_sum=zero_sum,
        tie_tolerance=tie_tolerance,
        layout=layout,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return cast(Game, _read(path, options, Game))


def read_chain(
    path: FilePath,
    *,
    absorbing: Sequence[int | str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> EpsilonChain:
    """Read an ε-Markov chain.

    Parameters
    ----------
    path
        A ``.tra`` file (with its ``.lab`` beside it, if any), a ``.mtx``, ``.npz`` or ``.npy``
        matrix, or an edge list: ``.csv``, ``.tsv``, ``.txt`` or ``.xlsx``.
    absorbing
        States that lose their outgoing edges, by number or by name. A label from a ``.lab`` file
        stands for every state that carries it.
    decimal, encoding, sheet
        As for `read_game`.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the line and the cause.
    """
    options = Options(absorbing=absorbing, decimal=decimal, encoding=encoding, sheet=sheet)
    return cast(EpsilonChain, _read(path, options, EpsilonChain))


def read_model(
    path: FilePath,
    *,
    symmetric: bool = False,
    zero_sum: bool = False,
    tie_tolerance: float | None = None,
    absorbing: Sequence[int | str] = (),
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Game | EpsilonChain:
    """Read whichever of a game and a chain the file holds; `layout` may also be ``"edges"``."""
    options = Options(
        symmetric=symmetric,
        zero_sum=zero_sum,
        tie_tolerance=tie_tolerance,
        absorbing=absorbing,
        layout=layout,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return _read(path, options, None)


def _read(path: FilePath, options: Options, wanted: type | None) -> Game | EpsilonChain:
    file = as_path(path)
    try:
        if file.suffix.lower() == ".npy":
            return options.game(map_npy(file))
        if file.suffix.lower() == ".nfg" and wanted is not EpsilonChain:
            return read_nfg(read_text(file, options.encoding), options)
        raise InputError("unknown format; use .nfg or .npy")
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"cannot be read: {error.strerror or error}"
    raise InputError(terminal_text(f"{file}: {cause}"))
