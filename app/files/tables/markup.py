"""Take the decoration off text: Markdown's emphasis, drawn borders, and what consoles add."""

import re

from sinkeq.files.tables.latex import plain_latex

_HEAD = 2**14
_BOX = str.maketrans(
    dict.fromkeys(map(chr, range(0x2500, 0x2580)), "-") | dict.fromkeys("│┃║┆┊", "|")
)
_EMPHASIS = r"(?<![\w*\\])({})(?=[^\s|,;*])([^|\t\n]{{0,200}}?[^\s|*])\1(?![\w*])"
_BOLD = re.compile(_EMPHASIS.format(r"\*\*"))
_MARKDOWN = re.compile(_EMPHASIS.format(r"\*{1,3}|_{1,3}|`"))
_LINK = re.compile(r"\[([^\[\]|\n]{1,200})\]\([^()|\s]*\)")
_TAG = re.compile(r"</?(?:b|i|u|em|strong|ins|mark|code|sup|span)(?: [^<>|\n]*)?>|\\(?=[_*])")
_MATH = re.compile(r"(?<=\|) *\$[^|\n]{1,200}\$ *(?=\||$)", re.MULTILINE)
_TYPE = r"(?:str|cat|enum|[iuf](?:8|16|32|64)|<(?:chr|dbl|int|fct|num|char)>)"
_TYPES = re.compile(rf"(?m)^[ |]*{_TYPE}(?:[ |]+{_TYPE}){{2,}}[ |]*$".encode())
_SMALL_LOSS = re.compile(rb"\((?<![^\s,;|\"]\()(?<![^\s0-9,;|)] \()([0-9]{1,2})\)(?![^\s,;|\"])")
_R_NUMBERING = re.compile(rb"(?<!\S)\[(?:,([0-9]+)|([0-9]+),)\](?!\S)")


def without_markup(data: bytes) -> bytes:
    """`data` as plain text, line for line."""
    head = data[:_HEAD]
    lines = [line for line in head.split(b"\n", 40)[:40] if line.strip()]
    if len(lines) > 1 and all(line.startswith((b"## ", b"#> ")) for line in lines):  # From knitr.
        data = re.sub(rb"(?m)^#[#>]", b"  ", data)
    if any(bar.encode() in head for bar in "│┃║"):
        data = data.decode().translate(_BOX).encode()
        lines = data[:_HEAD].split(b"\n")
    if _TYPES.search(data[:_HEAD]) and (b"<" in head or b"shape: " in head):
        data = _TYPES.sub(b"", data, count=1)
    if _R_NUMBERING.search(head):
        data = _R_NUMBERING.sub(lambda found: b"  %s " % (found[1] or found[2]), data)
    if re.match(rb"\s*\w+ =\n", head):  # MATLAB's "ans =".
        data = re.sub(rb"\w+ =", b"", data, count=1)
    if b" \\\n" in head:  # pandas continues a wide frame below.
        data = data.replace(b" \\\n", b"\n")
    if sum(line.count(b"|") > 1 for line in lines) > 1 and not re.search(rb"\d\|-?\d+[,\t]", head):
        return _without_markdown(data)
    if b"*" in data and (b"**" in data or b")*" in data):
        data = re.sub(rb"(?<=[0-9*]\))\*+", b"", _BOLD.sub(r"\2", data.decode()).encode())
    return data


def with_minus_signs(data: bytes) -> bytes:
    """Spell an accountant's (3) as -3, unless such cells count (1), (2), (3), as names do."""
    found = sorted(set(map(int, re.findall(rb"\(([0-9]{1,2})\)", data[: 4 * _HEAD]))))
    if not found or (found == list(range(found[0], found[-1] + 1)) and (found[1:] or found == [1])):
        return data
    return _SMALL_LOSS.sub(rb"-\1", data)


def _without_markdown(data: bytes) -> bytes:
    last = data.rfind(b"\n|")
    if last > 0 and (end := data.find(b"\n\n", last)) > 0 and b"|" not in data[end:]:
        data = data[:end]  # The prose that follows the table.
    if not any(mark in data for mark in (b"*", b"_", b"`", b"<", b"$", b"](", b"&nbsp;")):
        return data
    text = _MATH.sub(lambda found: plain_latex(found[0]), data.decode().replace("&nbsp;", " "))
    text = _LINK.sub(r"\1", _MARKDOWN.sub(r"\2", _MARKDOWN.sub(r"\2", text)))
    return re.sub(r"(?<=[0-9*]\))\*+", "", _TAG.sub("", text)).encode()
