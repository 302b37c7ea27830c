"""Take the decoration off text: Markdown's emphasis, drawn borders, and what consoles add."""

import re

from sinkeq.files.tables.emphasis import without_bold_payoffs, without_emphasis

_HEAD = 2**14
_BOX = str.maketrans(
    dict.fromkeys(map(chr, range(0x2500, 0x2580)), "-") | dict.fromkeys("│┃║┆┊", "|")
)
_TYPE = r"(?:str|cat|enum|[iuf](?:8|16|32|64)|<(?:chr|dbl|int|fct|num|char)>)"
_TYPES = re.compile(rf"(?m)^[ |]*{_TYPE}(?:[ |]+{_TYPE}){{2,}}[ |]*$".encode())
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
        data = without_bold_payoffs(data.decode()).encode()
    return data


def _without_markdown(data: bytes) -> bytes:
    last = data.rfind(b"\n|")
    if last > 0 and (end := data.find(b"\n\n", last)) > 0 and b"|" not in data[end:]:
        data = data[:end]  # The prose that follows the table.
    if not any(mark in data for mark in (b"*", b"_", b"`", b"<", b"$", b"](", b"&nbsp;")):
        return data
    return without_emphasis(data.decode()).encode()
