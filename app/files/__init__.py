"""Games, chains and logs of matches in files.

Numbers are kept exactly as written, nothing is unpickled or evaluated, and a file that could mean
two things is refused with the flag that settles it. A doubt that need not stop the work is a
`UserWarning`. Messages name the command's flags; each has a keyword of the same name.
"""

from sinkeq.files.atomic import atomic_write, check_output
from sinkeq.files.options import LAYOUTS
from sinkeq.files.reading import read_chain, read_game, read_model
from sinkeq.files.text.escaping import csv_text, dot_text, terminal_text
from sinkeq.files.writing import write_chain, write_game, write_graph, write_model

__all__ = [
    "LAYOUTS",
    "atomic_write",
    "check_output",
    "csv_text",
    "dot_text",
    "read_chain",
    "read_game",
    "read_model",
    "terminal_text",
    "write_chain",
    "write_game",
    "write_graph",
    "write_model",
]
