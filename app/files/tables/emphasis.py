"""Take Markdown's decoration off payoffs, and off names where it is only style."""

import re
from collections import Counter, defaultdict

from sinkeq.files.tables.latex import plain_latex
from sinkeq.files.tables.pairs import is_payoff
from sinkeq.files.text.spelling import is_gap

_EMPHASIS = r"(?<![\w*\\])({})(?=[^\s|,;*])([^|\t\n]{{0,200}}?[^\s|*])\1(?![\w*])"
_BOLD = re.compile(_EMPHASIS.format(r"\*\*"))
_MARKDOWN = re.compile(_EMPHASIS.format(r"\*{1,3}|_{1,3}|`"))
_LINK = re.compile(r"\[([^\[\]|\n]{1,200})\]\([^()|\s]*\)")
_TAG = re.compile(r"</?(?:b|i|u|em|strong|ins|mark|code|sup|span)(?: [^<>|\n]*)?>|\\(?=[_*])")
_MATH = re.compile(r"(?<=\|) *\$[^|\n]{1,200}\$ *(?=\||$)", re.MULTILINE)
_STARS = re.compile(r"(?<=[0-9*]\))\*+")
_RULE = re.compile(r"[ |:+]*-[-| :+]*")
_LETTER = re.compile(r"[^\W\d_]")


def without_bold_payoffs(text: str) -> str:
    """A table that is not Markdown, without the stars on its payoffs."""
    return _STARS.sub("", _BOLD.sub(lambda at: at[0] if _is_name(at[2]) else at[2], text))


def without_emphasis(text: str) -> str:
    """A Markdown table as plain text, but for names such as ``_c_`` that are spelled that way."""
    plain = _MATH.sub(lambda found: plain_latex(found[0]), text.replace("&nbsp;", " "))
    plain = _LINK.sub(r"\1", _MARKDOWN.sub(r"\2", _MARKDOWN.sub(r"\2", plain)))
    plain = _STARS.sub("", _TAG.sub("", plain))
    if plain == text or any(plain.count(mark) != text.count(mark) for mark in "|\n"):
        return plain
    written, bare = ([line.split("|") for line in t.split("\n")] for t in (text, plain))
    pairs = {
        (cell.strip(), other.strip())
        for row, others in zip(written, bare, strict=True)
        if len(row) > 1
        for cell, other in zip(row, others, strict=True)
    }
    kept = _kept_names(written, {cell: name for cell, name in pairs if _is_name(name)})
    return "\n".join(
        "|".join(cell if cell.strip() in kept else other for cell, other in zip(*both, strict=True))
        for both in zip(written, bare, strict=True)
    )


def _is_name(text: str) -> bool:
    return bool(_LETTER.search(text)) and not is_payoff(text) and not is_gap(text)


def _kept_names(rows: list[list[str]], plain: dict[str, str]) -> set[str]:
    """The spellings that stay, among those to which `plain` gives a name without decoration.

    Decoration goes if a whole header or column has it, or if the name is also spelled another way.
    It stays wherever it alone tells two strategies apart.
    """
    spellings = Counter(plain.values())
    kept = {cell for cell, name in plain.items() if spellings[name] == 1}
    needed = set()
    for line in _lines(rows):
        counts = Counter(cell for cell in line if cell in plain)
        names = Counter(plain[cell] for cell in counts)
        if len(set(counts.values())) == 1:  # A list of profiles has each strategy equally often.
            needed |= {cell for cell in counts if names[plain[cell]] > 1}
        if len(counts) > 1 and all(plain[cell] != cell for cell in counts):
            kept -= counts.keys()
    return kept | needed


def _lines(rows: list[list[str]]) -> list[list[str]]:
    """Each header without its corner, and each column without its headings."""
    rows = [[cell.strip() for cell in row] for row in rows if len(row) > 1]
    ruled = [bool(_RULE.fullmatch("|".join(row))) for row in rows]
    headers, columns = [], defaultdict(list)
    for k, row in enumerate(rows):
        if k == 0 or any(ruled[k + 1 : k + 2]):
            headers.append(row[1 if row[0] else 2 :])
        else:
            for place, cell in enumerate(row):
                columns[place].append(cell)
    return [*headers, *columns.values()]
