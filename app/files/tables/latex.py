r"""The rows of LaTeX's tables and matrices, without their formatting. Nothing is run."""

import re
from collections.abc import Iterator

from sinkeq.linsolve.runtime.errors import InputError

_KINDS = r"tabular[*xy]?|longtable|tblr|array|[pbBvV]?matrix|smallmatrix|game"
_BEGIN = re.compile(rf"\\begin\{{({_KINDS})\}}")
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_OPTION = r"\[[^\[\]\n]*\]"
_COMMENT = re.compile(r"(?<![\\0-9])%.*")
_ROW_END = re.compile(r"\\\\\*?(?:\[[-0-9.]+ ?[a-z]{2}\])?|\\tabularnewline|\\cr\b")
_NEXT_CELL = re.compile(r"(?<!\\)&|\\>")
_SPAN = re.compile(rf"\\multicolumn\s*\{{([0-9]{{1,3}})\}}\s*{_GROUP}")
_CAPTION = re.compile(rf"\\(?:sub)?caption\*?({_GROUP})")
# Only what is known to be formatting goes, so that \sqrt{2} is refused and never read as 2.
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (rf"\\(?:c|cmid|top|mid|bottom|h|hh|hdash)(?:line|rule)(?:\(\w*\))?(?:{_OPTION})?", "\0"),
        (r"\0\s*(?:\{[-0-9 ~=|]*\})?", " "),
        (rf"\\multirow\s*(?:{_OPTION})?{_GROUP}\s*(?:{_GROUP}|\*)", ""),
        (r"\\(?:(?:cell|row|text)?color|[hv]?phantom|[hv]space\*?|label|caption|rotatebox|noalign"
         rf"|footnote|tnote|cite[pt]?)(?:{_OPTION})?{_GROUP}", ""),
        (rf"\\(?:diagbox|backslashbox)(?:{_OPTION})?({_GROUP})({_GROUP})", "\\1 \1 \\2"),
        (r"\\(?:[dts]|nice)?frac\s*(?:\{([0-9]+)\}|([0-9]))\s*(?:\{([0-9]+)\}|([0-9]))",
         r" \1\2/\3\4"),
        (r"\\(?:(?:text|math)(?:bf|it|rm|tt|sc|sf|normal)?|emph|u(?:nder)?line|overline|bm|num"
         r"|boldsymbol|boxed|[fm]box|makecell|bf|it|bfseries|itshape|small|footnotesize|centering"
         r"|scriptsize|displaystyle|left|right|addlinespace|end(?:first)?head|end(?:last)?foot)"
         r"(?![a-zA-Z])", ""),
        (r"\\(?:ast|star|dagger|dag)(?![a-zA-Z])", "*"),
        (r"\\pm(?![a-zA-Z])", "±"),
        (r"\\times(?![a-zA-Z])", "×"),
        (r"\\(?:text)?backslash(?![a-zA-Z])", "\1"),
        (r"\\[,!()]|(?<!\\)[${}]", ""),
        (r"\\[ ;:]|~|\\q?quad", " "),
        (r"[_^](?=[*±])", ""),
        (r"\\(?=[%&_#${}a-zA-Z])", ""),
        (r"\s+", " "),
        (r"(?<![\w-])- (?=[0-9])", "-"),
        ("\1", r"\\"),
    )
]  # fmt: skip


def is_latex(data: bytes) -> bool:
    """Whether `data` has a table's environment, or at least rows such as ``a & b \\\\``."""
    start = data[: 2**17]
    if b"\\" not in start:
        return False
    text = start.decode(errors="replace")
    ended = [line for line in text.split("\n", 50)[:50] if "&" in line and "\\\\" in line[-40:]]
    return bool(_BEGIN.search(text)) or len(ended) > 1


def latex_rows(data: bytes) -> Iterator[tuple[int, list[str]]]:
    """Each row's line and cells. A title comes before each table, if there are several."""
    text = _COMMENT.sub("", data.decode())
    tables = list(_tables(text)) or [(0, 0, len(text))]
    line, counted = 1, 0
    for before, start, stop in tables:
        if len(tables) > 1:
            yield line, [_title(text[before:start])]
        for row in _ROW_END.split(text[start:stop]):
            start = text.index(row, start)
            at = start + max(row.find("&"), 0)
            line, counted = line + text.count("\n", counted, at), at
            yield line, [part for cell in _NEXT_CELL.split(row) for part in _spanned(cell)]
            start += len(row)


def plain_latex(cell: str) -> str:
    r"""What `cell` shows: ``$\mathbf{-\frac{1}{2}}$`` is ``-1/2``."""
    if re.search(r"[\\${}~\n]", cell):
        for pattern, replacement in _SPELLINGS:
            cell = pattern.sub(replacement, cell)
    return cell.strip()


def _tables(text: str) -> Iterator[tuple[int, int, int]]:
    """Where the text before each table starts, and where its rows start and stop."""
    before = 0
    while found := _BEGIN.search(text, before):
        kind = found[1]
        if (stop := text.find(f"\\end{{{kind}}}", found.end())) < 0:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}: this {kind} never ends; is the file truncated?")
        count = 2 if kind in ("tabular*", "tabularx", "tabulary", "game") else "matrix" not in kind
        arguments = rf"(?:{_OPTION})?(?:\s*{_GROUP}){{{count:d}}}(?:{_OPTION})*"
        skipped = re.compile(arguments).match(text, found.end(), stop)
        yield before, skipped.end() if skipped else found.end(), stop
        before = stop + 1


def _title(text: str) -> str:
    """The caption in the `text` before a table, or the A of ``A = ``."""
    if captions := _CAPTION.findall(text):
        return plain_latex(captions[-1])
    named = re.search(r"([A-Za-z]\w{0,20})\W{0,3}=[^=]{0,60}$", text[-200:])
    return named[1] if named else "table"


def _spanned(cell: str) -> list[str]:
    span = _SPAN.search(cell)
    return [plain_latex(_SPAN.sub("", cell)), *[""] * (int(span[1]) - 1 if span else 0)]
