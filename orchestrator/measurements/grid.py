"""Find the table in lines of delimited text, between its titles, comments and footers."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from orchestrator.errors import InputError
from orchestrator.measurements.cells import MAX_CELLS, MAX_COLUMNS, is_number, parse_cell, to_columns
from orchestrator.measurements.conditions import apply_titles, find_conditions
from orchestrator.measurements.document import Document
from orchestrator.measurements.headings import Heading, cell, find_heading
from orchestrator.measurements.names import heading_unit, meaning, split_unit
from orchestrator.measurements.raw import Column, Raw, plural, quoted
from orchestrator.measurements.splitting import (
    COMMENT,
    DELIMITERS,
    SPACES,
    find_delimiter,
    join_quoted,
    sample,
    split,
    unwrap,
)
from orchestrator.measurements.units import NUMBER

_SUMMARY = re.compile(
    r"(sum|total|mean|average|avg|median|min|max|minimum|maximum|std|stdev|sd|count)\b[\w .]{0,12}:?", re.I
)


@dataclass
class _Block:
    """Consecutive rows of data, and the lines of text above them, as line numbers."""

    above: list[int]
    rows: list[int] = field(default_factory=list)
    heading: Heading = field(default_factory=Heading)


def read_table(document: Document) -> Raw:
    """The one table of a document, with the conditions that its titles state."""
    return _Grid(document).read()


class _Grid:
    def __init__(self, document: Document) -> None:
        self.document, self.raw = document, Raw([])
        self.lines = join_quoted(document.lines)
        delimiter = find_delimiter(self.lines)
        if delimiter is None:
            self.lines = unwrap(document.lines)
            delimiter = find_delimiter(self.lines) or self._no_table()
        self.delimiter: str = delimiter
        rows = self._sample()
        if self._turn(rows):
            rows = self._sample()
        # Tabs that only line the columns up leave empty cells in varying places.
        spaced = len({sum(map(bool, row)) for row in rows}) == 1 and len({_last(row) for row in rows}) > 1
        self.squeeze = delimiter == "\t" and document.sheet is None and spaced
        rows = self._sample()
        shapes = Counter(tuple(k for k, text in enumerate(row) if is_number(text)) for row in rows)
        self.numeric = (
            max(shapes, key=lambda shape: shapes[shape] * len(shape), default=()) or self._no_table()
        )

    def read(self) -> Raw:
        blocks, footer = self._blocks()
        blocks = self._one_table(blocks)
        self._check_footer(blocks[-1], footer)
        rows = [index for block in blocks for index in block.rows]
        heading = blocks[0].heading
        cells = self._cells(rows, heading)
        columns = [_column(heading, k) for k in range(len(cells))]
        kept = [k for k, column in enumerate(cells) if any(column)]
        self.raw.columns = [columns[k] for k in kept]
        if not heading.labels:
            for number, column in enumerate(self.raw.columns, 1):
                column.label, column.number = str(number), number
        to_columns(self.raw.columns, [cells[k] for k in kept], lambda row: self.document.place(rows[row]))
        self._conditions(blocks, footer)
        if self.document.sheet is None:
            comma = any(
                "," in cells[k][n] for k in self.numeric if k < len(cells) for n in range(min(50, len(rows)))
            )
            self.raw.notes.remarks.insert(
                0,
                f"The data is on lines {rows[0] + 1} to {rows[-1] + 1}, separated by {DELIMITERS[self.delimiter]}"
                f"{', with decimal commas' * comma}.",
            )
        return self.raw

    def _no_table(self) -> NoReturn:
        first = next((line.strip() for line in self.lines if line.strip()), "")
        what = (
            "It looks like JSON, XML or HTML. "
            if first[:1] in ("{", "<") or first[:2] in ("[{", "[[")
            else ""
        )
        raise InputError(
            f"{self.document.name}: no rows with two or more numbers were found; it starts with {quoted(first)}. "
            f"{what}Save it as columns of numbers, separated by commas, semicolons, tabs or spaces."
        )

    def _split(self, line: str) -> list[str]:
        row = split(line, self.delimiter)
        if len(row) > MAX_COLUMNS and _last(row) >= MAX_COLUMNS:
            raise InputError(
                f"{self.document.name}: it has more than {MAX_COLUMNS:,} columns, which is the limit."
            )
        return [text for text in row if text] if getattr(self, "squeeze", False) else row

    def _sample(self) -> list[list[str]]:
        rows = (self._split(line) for line in sample(self.lines))
        return [row for row in rows if sum(map(is_number, row[:200])) >= 2]

    def _turn(self, rows: list[list[str]]) -> bool:
        """A table that runs across, with a name at the start of each row, is turned upright."""
        if not 2 <= len(rows) < 12 or len({row[0] for row in rows}) < len(rows) or len(self.lines) > 60:
            return False
        if (
            not all(row[0] and not is_number(row[0]) for row in rows)
            or sum(bool(meaning(r[0])) for r in rows) < 2
        ):
            return False
        self.lines = ["\t".join(cell(row, k) for row in rows) for k in range(max(map(len, rows)))]
        self.delimiter = "\t"
        self.raw.notes.remark("The table runs across, so line numbers in messages count its columns.")
        return True

    def _is_data(self, line: str) -> bool:
        if COMMENT.match(line):
            return False
        row = self._split(line)
        if any(_SUMMARY.fullmatch(text) for text in row[: self.numeric[0]]):
            return False
        for column in self.numeric:
            found = parse_cell(cell(row, column)) or parse_cell(cell(row, column), True)
            if found is None or not np.isnan(found[0]):
                return found is not None and not self._heads_matrix(row)
        # Only the longest of several curves reaches this far.
        return len(self.numeric) > 1 and not any(row[: self.numeric[-1] + 1]) and any(map(is_number, row))

    def _heads_matrix(self, row: list[str]) -> bool:
        """Stepped values with their units, over an empty corner: `,1V,2V,3V`."""
        cells = [text for text in row if text]
        return not row[0] and self.numeric[0] == 0 and all(t[-1] in "VAKC" for t in cells) and len(cells) > 1

    def _blocks(self) -> tuple[list[_Block], list[int]]:
        mark = r"[ \t]+" if self.delimiter == SPACES else f" *{re.escape(self.delimiter)}"
        number = NUMBER if self.delimiter == "," else NUMBER.replace(r"\.", "[.,]")
        starts_with_number = re.compile(f" *{number}{mark}" if self.numeric[0] == 0 else "(?!)").match
        blocks: list[_Block] = []
        text: list[int] = []
        for index, line in enumerate(self.lines):
            if starts_with_number(line) or self._is_data(line):
                if text or not blocks:
                    blocks.append(_Block(text))
                    text = []
                blocks[-1].rows.append(index)
            elif line.strip(' \t,;|"'):
                text.append(index)
        # A title such as "100 points" or "Count,211" starts like a row, but is not followed by any.
        real: list[_Block] = []
        pending: list[int] = []
        for block in blocks:
            if any(self._numbers(index) >= 2 for index in block.rows[:200]):
                real.append(_Block(pending + block.above, block.rows))
                pending = []
            else:
                pending += block.above + block.rows
        return real or self._no_table(), pending + text

    def _numbers(self, index: int) -> int:
        row = self._split(self.lines[index])
        return sum(map(is_number, row[self.numeric[0] :]))

    def _filled(self, block: _Block) -> list[int]:
        rows = [self._split(self.lines[index]) for index in block.rows[:: max(1, len(block.rows) // 20)]]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        filled = {k for row in rows for k, text in enumerate(row[:width]) if text}
        return sorted(filled | {k for k in self.numeric if k < width}) or [0]

    def _one_table(self, blocks: list[_Block]) -> list[_Block]:
        """Blocks under the same heading, or under none of their own, continue one table."""
        tables: list[list[_Block]] = []
        known: dict[tuple[str, ...], Heading] = {}
        for block in blocks:
            key = tuple(self.lines[index] for index in block.above)
            if key not in known:
                known[key] = find_heading(self.lines, block.above, self.delimiter, self._filled(block))
            heading = known[key]
            if heading.used and heading.used[0] not in block.above:
                # The same lines as before, further down.
                first = next(b for table in tables for b in table if b.heading is heading)
                used = [block.above[first.above.index(index)] for index in heading.used]
                heading = Heading(heading.labels, heading.units, heading.captions, used)
            block.heading = heading
            current = tables[-1][0].heading if tables else None
            if current and _same(heading, current):
                tables[-1].append(block)
            elif current and not heading.recognised and not self._only_preamble(tables[-1], block):
                block.heading = Heading()
                known.pop(key)
                tables[-1].append(block)
            else:
                tables.append([block])
        sizes = [sum(len(block.rows) for block in table) for table in tables]
        named = [table[0].heading.recognised >= 2 for table in tables]
        main = max(range(len(tables)), key=lambda k: (named[k] and sizes[k] > 2, sizes[k]))
        for k, table in enumerate(tables):
            first = table[0].rows[0]
            if k != main and sizes[k] > 2 and named[k] >= named[main]:
                lines = sorted((first + 1, tables[main][0].rows[0] + 1))
                raise InputError(
                    f"{self.document.name}: tables with different headings start on lines {lines[0]} and "
                    f"{lines[1]}. Save each in a file of its own."
                )
            if k != main:
                self.raw.notes.warn(
                    f"Left out {plural(sizes[k], 'row')} of another table, from line {first + 1}."
                )
        return tables[main]

    def _only_preamble(self, table: list[_Block], block: _Block) -> bool:
        """Whether the rows so far were settings above the real heading."""
        rows = sum(len(earlier.rows) for earlier in table)
        numbers = block.heading.used and self._numbers(block.heading.used[0])
        return bool(block.heading.labels) and not numbers and rows <= 2 and not table[0].heading.recognised

    def _check_footer(self, last: _Block, footer: list[int]) -> None:
        text = [index for index in footer if not COMMENT.match(self.lines[index])]
        for index in text:
            if index == last.rows[-1] + 1:
                self._refuse_damaged(index, labelled=True)
        if text:
            note = (
                self.raw.notes.warn
                if any(self._numbers(index) for index in text[:50])
                else self.raw.notes.remark
            )
            note(
                f"Left out {plural(len(text), 'line')} after the data, from {quoted(self.lines[text[0]].strip())}."
            )

    def _refuse_damaged(self, index: int, *, labelled: bool = False) -> None:
        """A row whose first number is spoilt must not pass for a title."""
        row = self._split(self.lines[index])
        first, *rest = (cell(row, column) for column in self.numeric)
        if labelled and not re.fullmatch(r"\S*[0-9]\S*", first):
            return
        if rest and all(map(is_number, rest)) and not find_conditions(self.lines[index], strict=True)[0]:
            if not any(_SUMMARY.fullmatch(text) for text in row[: self.numeric[0] + 1]):
                raise InputError(
                    f"{self.document.place(index)}: {quoted(first)} is not a number. Correct it or remove the row."
                )

    def _cells(self, rows: list[int], heading: Heading) -> list[list[str]]:
        """The cells of each column."""
        lines = [self.lines[index] for index in rows]
        width = len(self._split(lines[0]))
        if width * len(lines) > MAX_CELLS:
            raise InputError(
                f"{self.document.name}: it has more than {MAX_CELLS:,} cells, which is the limit."
            )
        flat = self._split_evenly(lines, width)
        if flat is not None:
            cells = [flat[k::width] for k in range(width)]
        else:
            cells = self._split_unevenly(rows, heading)
        filled = max((k + 1 for k, column in enumerate(cells) if any(column)), default=0)
        named = len(heading.labels)
        if heading.labels and filled == named + 1 and _counts_rows(cells[0]):
            # R and pandas leave the row numbers' heading out.
            for row in (heading.labels, heading.units, *heading.captions):
                row[:0] = [""] * bool(row and row is not heading.labels or row is heading.labels)
        elif heading.labels and (filled > named or (self.delimiter == SPACES and filled < named)):
            beyond = [n for column in cells[named:] for n, text in enumerate(column) if is_number(text)]
            if beyond or filled < named:
                self._refuse_width(
                    rows[min(beyond, default=0)], f"the heading names {plural(named, 'column')}"
                )
        return cells

    def _split_evenly(self, lines: list[str], width: int) -> list[str] | None:
        """All cells in one go, which is several times faster, if every line is plain and equally wide."""
        text = "\n".join(lines)
        if self.squeeze or any(mark in text for mark in ('"', "#", "!", "%", "//")):
            return None
        if self.delimiter == SPACES:
            even = all(len(line.split()) == width for line in lines)
            return text.split() if even else None
        if any(line.count(self.delimiter) != width - 1 for line in lines):
            return None
        flat = text.replace("\n", self.delimiter).split(self.delimiter)
        padded = " " in text or (self.delimiter != "\t" and "\t" in text)
        if len(flat) != width * len(lines):
            return None
        return [value.strip() for value in flat] if padded else flat

    def _split_unevenly(self, rows: list[int], heading: Heading) -> list[list[str]]:
        table = [tuple(self._split(self.lines[index])) for index in rows]
        usual = Counter(_last(row) + 1 for row in table).most_common(1)[0][0]
        for index, row in zip(rows, table, strict=True):
            # With spaces, nothing shows which cell of a short row is the missing one.
            short = len(row) < usual and (self.delimiter == SPACES or self.squeeze) and len(row) > 1
            extra = row[max(usual, _last(heading.labels) + 1) :]
            if (short and len(row) <= self.numeric[-1]) or (
                any(map(is_number, extra)) and self._is_odd(row, heading)
            ):
                self._refuse_width(index, f"the other rows have {plural(usual, 'cell')}")
        width = max(map(len, table))
        if width * len(table) > MAX_CELLS:
            self._refuse_width(
                rows[[len(row) for row in table].index(width)], f"most rows have {usual} cells"
            )
        return [[row[k] if k < len(row) else "" for row in table] for k in range(width)]

    def _is_odd(self, row: tuple[str, ...], heading: Heading) -> bool:
        """Whether numbers beyond the table are a split cell, and not a sum that someone put beside it."""
        return len(row) > len(heading.labels) and self.document.sheet is None

    def _refuse_width(self, index: int, expected: str) -> NoReturn:
        line = self.lines[index]
        cure = "Give every row one cell for each column."
        if self.delimiter == ",":
            cure += " If commas also mark decimals, save the file with semicolons between the cells."
        raise InputError(
            f"{self.document.place(index)}: {quoted(line.strip())} has {plural(len(self._split(line)), 'cell')}, "
            f"but {expected}. {cure}"
        )

    def _conditions(self, blocks: list[_Block], footer: list[int]) -> None:
        """What the text above each block states; text between rows that states nothing is pointed out."""
        texts = [[index for index in block.above if index not in block.heading.used] for block in blocks]
        for index in blocks[0].heading.used[1:]:
            if index > blocks[0].heading.used[0]:
                self._refuse_damaged(index, labelled=True)
        if texts[0] and texts[0][-1] == blocks[0].above[-1] and not COMMENT.match(self.lines[texts[0][-1]]):
            if blocks[0].heading.labels or re.match(r"\W*[0-9]", self.lines[texts[0][-1]]):
                self._refuse_damaged(texts[0][-1], labelled=not blocks[0].heading.labels)
        stated = [[self._text(index) for index in text[-200:]] for text in texts]
        unexplained = []
        for text in texts[1:]:
            for index in text:
                if (
                    not COMMENT.match(self.lines[index])
                    and not find_conditions(self._text(index), strict=True)[0]
                ):
                    self._refuse_damaged(index)
                    unexplained.append(index)
        if unexplained:
            self.raw.notes.warn(
                f"Left out {plural(len(unexplained), 'line')} of text between rows, the first on line "
                f"{unexplained[0] + 1}: {quoted(self.lines[unexplained[0]].strip())}."
            )
        ending = [self._text(index) for index in footer[:200]]
        apply_titles(self.raw, stated, [len(block.rows) for block in blocks], ending)

    def _text(self, index: int) -> str:
        """A title as running text; `Temperature,25,C` in cells reads as `Temperature: 25 C`."""
        cells = [text for text in self._split(self.lines[index]) if text]
        if self.delimiter != SPACES and len(cells) in (2, 3) and not re.search("[=:].", cells[0]):
            if is_number(cells[1]) and (len(cells) == 2 or heading_unit(cells[2])):
                return f"{cells[0].rstrip(':= ')}: {' '.join(cells[1:])}"
        return self.lines[index].strip(' \t,;"').replace("\t", " ")


def _last(row: list[str] | tuple[str, ...]) -> int:
    return max((k for k, text in enumerate(row) if text), default=-1)


def _same(one: Heading, other: Heading) -> bool:
    return one.labels == other.labels and (one.units == other.units or not one.units)


def _counts_rows(cells: list[str]) -> bool:
    return cells[0] in ("0", "1") and all(text == str(k) for k, text in enumerate(cells, int(cells[0])))


def _column(heading: Heading, k: int) -> Column:
    label = cell(heading.labels, k)
    below = cell(heading.units, k)
    unit = heading_unit(below) if below != "NA" else None
    captions = [cell(row, k) for row in heading.captions]
    if unit is None and below.lower() not in ("", "-", "na", "n/a", "1"):
        captions.append(below)
    if "References :" not in label:
        label = " ".join(label.split())
    if unit is None and not meaning(label):
        unit = heading_unit(label) if len(label) > 1 or label == "A" else None
    return Column(
        label or str(k + 1), np.empty(0), unit or split_unit(label)[1], tuple(filter(None, captions)), k + 1
    )
