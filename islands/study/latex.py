"""A study's tables as LaTeX floats, divided so that they fit the page of a two-column paper."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

from islands.study import tables
from islands.study.reading import Study
from islands.study.tables import Cell, Entry, Table

# Lengths are in points, for \footnotesize in the two-column `article` class at 10 pt.
_PAGE, _COLUMN, _GAP = 465.0, 225.0, 8.0
_LABELS = 110.0
"""The widest first column of a comparison; longer labels are wrapped."""
_LINES = 42
"""The lines of one float, which leaves a page room for the caption."""
_WAITING_FLOATS = 16
"""LaTeX stops with an error if it has to hold many more."""
_LONG_WORD = 12

_NAMES = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}
_MATH = {
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": r"\times",
    "±": r"\pm",
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "→": r"\to",
    "∞": r"\infty",
    "°": r"^\circ",
    "²": "^2",
    "³": "^3",
    "µ": r"\mu",
    "λ": r"\lambda",
    "Λ": r"\Lambda",
}
_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = {
    unicodedata.lookup(f"GREEK {size} LETTER {name}"): f"\\{name}"
    for size, names in (("SMALL", _SMALL_GREEK), ("CAPITAL", _CAPITAL_GREEK))
    for name in names.split()
}
# Brackets and stars are braced, as they would be read as options of the `\\` before them.
_ESCAPES = (
    {mark: f"\\{name}{{}}" for mark, name in _NAMES.items()}
    | {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[]*`"}
    | {mark: f"${name}$" for mark, name in (_MATH | _GREEK).items()}
    | {'"': "''", "\N{EN DASH}": "--", "\N{EM DASH}": "---", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    | {mark: mark for mark in "ßæÆœŒøØłŁ"}
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
                    "`'^~=u.\"rHvc", strict=True))  # fmt: skip


def latex(study: Study) -> str:
    """The settings, and a comparison for each indicator. Labels are `tab:NAME-KEY`."""
    prefix = re.sub(r"[^a-z0-9]+", "-", study.name.lower()).strip("-") or "study"
    floats = [x for table in tables.paper_tables(study) for x in _floats(table, study.name, prefix)]
    parts = [r"% Needs \usepackage{booktabs}."]
    for count, text in enumerate(floats):
        parts += [r"\clearpage", text] if count and not count % _WAITING_FLOATS else [text]
    return "\n\n".join(parts) + "\n"


def _floats(table: Table, name: str, prefix: str) -> Iterator[str]:
    """As many tabulars in each float as a page holds."""
    pages: list[list[str]] = []
    room, widest = 0, 0.0
    for columns in _column_blocks(table):
        widest = max(widest, sum(columns.values()) + _GAP * len(columns))
        for lines, text in _tabulars(table, columns):
            if lines > room:
                pages.append([])
                room = _LINES
            pages[-1].append(text)
            room -= lines + 1
    kind = "table" if widest <= _COLUMN else "table*"
    label = f"tab:{prefix}-{re.sub('[^A-Za-z0-9]+', '-', table.key)}"
    for number, tabulars in enumerate(pages, 1):
        caption = f"{name}: {table.title}" + (
            f". {table.caption}" if number == 1 else ", continued."
        )
        yield "\n".join(
            [
                rf"\begin{{{kind}}}[tp]",
                rf"\caption{{{_escaped(caption)}}}",
                rf"\label{{{label if number == 1 else f'{label}-{number}'}}}",
                rf"\smallskip\centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}",
                "\n\\par\\medskip\n".join(tabulars),
                rf"\end{{{kind}}}",
            ]
        )


def _column_blocks(table: Table) -> Iterator[dict[int, float]]:
    """The width of each column, by its number, for each block that is set side by side."""
    body = [max(map(_width, column)) for column in zip(*table.rows, *table.totals, strict=True)]
    whole = [max(width, _width(text)) for width, text in zip(body, table.header, strict=True)]
    if not isinstance(table.rows[0][-1], Entry):
        yield dict(enumerate(_narrowed(whole, _PAGE - _GAP * len(whole))))
        return
    labels, arms = min(whole[0], _LABELS), len(body) - 1
    least = max(*body[1:], _width("0" * _LONG_WORD))
    blocks = math.ceil(arms / int((_PAGE - labels - _GAP) // (least + _GAP)))
    size = math.ceil(arms / blocks)
    widest = (_PAGE - labels - _GAP) / size - _GAP
    for first in range(1, arms + 1, size):
        own = range(first, min(first + size, arms + 1))
        yield {0: labels} | {i: min(whole[i], widest) for i in own}


def _narrowed(widths: list[float], total: float) -> list[float]:
    """The widths, with the widest cut to one size so that their sum is at most `total`."""
    for done, width in enumerate(sorted(widths)):
        if width > (share := total / (len(widths) - done)):
            return [min(x, share) for x in widths]
        total -= width
    return widths


def _tabulars(table: Table, columns: dict[int, float]) -> Iterator[tuple[int, str]]:
    """The height in lines and the text of each tabular that these columns need."""
    centred = isinstance(table.rows[0][-1], Entry)

    def height(row: Sequence[Cell]) -> int:
        shares = (_width(row[i]) / width for i, width in columns.items())
        return max(1 if x <= 1 else math.ceil(1.2 * x) for x in shares)

    def line(row: Sequence[Cell]) -> str:
        cells = (_cell(row[i], width, centred and i > 0) for i, width in columns.items())
        return " & ".join(cells) + r" \\"

    frame = 2 + height(table.header) + sum(map(height, table.totals))
    parts: list[list[Sequence[Cell]]] = []
    room = 0
    for row in table.rows:
        if height(row) > room:
            parts.append([])
            room = _LINES - frame
        parts[-1].append(row)
        room -= height(row)
    alignment = "l" + "lc"[centred] * (len(columns) - 1)
    for rows in parts:
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(table.header)]
        lines += [r"\midrule", *map(line, rows)]
        if table.totals and rows is parts[-1]:
            lines += [r"\midrule", *map(line, table.totals)]
        yield frame + sum(map(height, rows)), "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _cell(cell: Cell, width: float, centred: bool) -> str:
    if isinstance(cell, Entry):
        average = rf"\textbf{{{cell.average}}}" if cell.leads else cell.average
        mark = cell.mark and f"${_MATH.get(cell.mark, cell.mark)}$"
        rest = cell.spread and f"({cell.spread})", cell.share and f"[{cell.share}]", mark
        return " ".join(filter(None, [average, *rest]))
    if _width(cell) <= width:
        return _escaped(cell)
    words = " ".join(r"\allowbreak{}".join(map(_escaped, _pieces(x))) for x in cell.split())
    alignment = "centering" if centred else "raggedright"
    return rf"\parbox[t]{{{width:.0f}pt}}{{\{alignment} {words}\strut}}"


def _pieces(word: str) -> list[str]:
    """A word divided where a line may end: after punctuation, and else wherever it must."""
    if _width(word) <= _width("0" * _LONG_WORD):
        return [word]
    parts = re.findall(r"[^_:/(=,]+[_:/(=,]*|[_:/(=,]+", word)
    return [x for part in parts for x in ([part] if _width(part) < 60 else list(part))]


def _width(cell: Cell) -> float:
    """An estimate, on the wide side, from three classes of character."""
    if isinstance(cell, Entry):
        rest = _width(f" ({cell.spread}) {cell.mark}" + (cell.share and f" [{cell.share}]"))
        return _width(cell.average) * (1.16 if cell.leads else 1) + rest
    return sum(map(_character_width, cell))


def _character_width(character: str) -> float:
    if _escaped(character).startswith("{[}U+"):
        return 40.0
    if character in " .,:;()[]-'fijlrt":
        return 3.1
    if character in "MW@%m":
        return 8.0
    return 4.5 if character in "0123456789abcdeghknopqsuvxyz" else 6.7


def _escaped(text: str) -> str:
    """Text that pdflatex sets as it is. A character that it lacks is given by its code point."""
    plain = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(map(_character, re.findall("--|.", plain)))


def _character(character: str) -> str:
    if character == "--":
        return "-{}-{}"
    if character in _ESCAPES:
        return _ESCAPES[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
