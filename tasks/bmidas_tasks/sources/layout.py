"""Where a sheet's dates, names and values are."""

import re
from dataclasses import dataclass, replace

from bmidas_core.dates import date_parts
from bmidas_core.errors import InputError, suggest
from bmidas_schemas.read_options import ReadOptions
from bmidas_tasks.sources.grid import Sheet
from bmidas_tasks.sources.numbers import is_missing, is_number

_SAMPLE = 400
_DATE_LABEL = re.compile(r"(?i).*(date|datum|fecha|period|time|month|quarter|week|day).*")
_CODE_LABEL = re.compile(r"(?i)(series[ _]?)?(code|id|key|mnemonic|ticker|cdid)s?:?")
_OTHER_LABEL = re.compile(r"(?i)(units?|freq\w*|sources?|notes?|transform\w*|factors|scale|currency|season\w*):?")
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|.*[%$€£=].*|(index|per ?cent|thous|mill|bill|units?|level|n?sa\b|usd|eur\b).*")
_SUMMARY = re.compile(r"(?i)(grand )?(total|sum|average|mean|median|min|max|count)\b.*")


class NoTableError(InputError):
    """A sheet with no column of dates: notes, perhaps."""


@dataclass(frozen=True)
class Layout:
    """`body` lists the rows that hold data; `above` the rows before them; `names` is by column."""

    sheet: Sheet
    date_column: int
    body: list[int]
    above: list[list[str]]
    names: dict[int, str]
    descriptions: dict[int, str]


def find_layout(sheet: Sheet, options: ReadOptions, remarks: list[str]) -> Layout:
    sheet = _join_year_and_period(sheet)
    column, count = _date_column(sheet, options.date_column)
    across = max(sum(map(_spelt_as_date, row[:_SAMPLE])) for row in sheet.rows[:30])
    if across > max(count, 2) and not options.date_column:
        sheet = sheet.transposed()
        column, count = _date_column(sheet, None)
        remarks.append(f"{sheet.name}: dates run across, so each row is a series")
    if not count:
        raise NoTableError(f"{sheet.name}: no rows with dates found; spell dates like 2020-01-31, 2020-01 or 2020Q1")
    body = _body(sheet, column, remarks)
    width = max(len(sheet.rows[row]) for row in range(body[-1] + 1))
    above = [row + [""] * (width - len(row)) for row in sheet.rows[: body[0]]]
    rows = [sheet.rows[row] for row in body]
    filled = [c for c in range(width) if c != column and any(c < len(row) and row[c] for row in rows)]
    numeric = [c for c in filled if any(c < len(row) and is_number(row[c]) for row in rows)]
    names, descriptions = _headings(sheet, above, column, numeric, options.header_row, remarks)
    _check_row_lengths(sheet, body, max(names, default=0) + 1)
    names = {c: names.get(c, "") for c in sorted({*filled, *names} - {column})}
    return Layout(sheet, column, body, above, names, descriptions)


def _spelt_as_date(cell: str) -> bool:
    return date_parts(cell) is not None and not is_number(cell)


def _has_values(row: list[str], date_column: int) -> bool:
    return any(is_number(cell) for column, cell in enumerate(row) if column != date_column)


def _join_year_and_period(sheet: Sheet) -> Sheet:
    """Turn columns headed Year and Quarter, or Year, Month and perhaps Day, into one column of dates."""
    for top, heading in enumerate(sheet.rows[:30]):
        labels = [cell.lower() for cell in heading]
        part = next((name for name in ("month", "quarter") if name in labels), None)
        if "year" not in labels or not part or "date" in labels:
            continue
        used = [labels.index(name) for name in ("year", part, "day") if name in labels]
        rows = sheet.rows[:top]
        for row in sheet.rows[top:]:
            year, period, *day = (row[c] if c < len(row) else "" for c in used)
            period = "Q" + period.upper().removeprefix("Q") if part == "quarter" else period
            when = "date" if row is heading else "-".join([year, period, *day])
            rows.append([when, *(cell for c, cell in enumerate(row) if c not in used)])
        return replace(sheet, rows=rows)
    return sheet


def _date_column(sheet: Sheet, heading: str | None) -> tuple[int, int]:
    """The column with most dates, and their count. Dates that are plain numbers need a heading or first place."""
    sample = replace(sheet, rows=sheet.rows[:_SAMPLE])
    columns = [sample.column(c) for c in range(max(map(len, sample.rows)))]
    if heading:
        if not (found := [c for c, cells in enumerate(columns) if heading in cells[:50]]):
            raise InputError(f"{sheet.name}: no column {heading!r}: {suggest(heading, sheet.rows[0])}")
        return found[0], len(columns[found[0]])
    first = next(c for c, cells in enumerate(columns) if any(cells))
    counts, labelled = [], []
    for c, cells in enumerate(columns):
        labelled.append(any(_DATE_LABEL.fullmatch(cell) for cell in cells[:30] if len(cell) < 30))
        # One look at the middle spares the many columns of values a full count.
        probe = [cell for cell in cells if cell][len(cells) // 2 :][:3] or cells
        counts.append(sum(map(_spelt_as_date, cells)) if c == first or not all(map(is_number, probe)) else 0)
    if max(counts) < max(1, len(sample.rows) // 10):
        counts = [
            sum(date_parts(cell) is not None for cell in cells) if labelled[c] or c == first else 0
            for c, cells in enumerate(columns)
        ]
    best = [c for c, count in enumerate(counts) if count >= 0.8 * max(counts)]
    column = next((c for c in best if labelled[c]), best[0])
    return column, counts[column]


def _body(sheet: Sheet, column: int, remarks: list[str]) -> list[int]:
    """Dated rows, and any row whose values would be lost: its date is then refused, with its place."""
    labels = sheet.column(column)
    dated = [date_parts(label) is not None for label in labels]
    first = next((r for r, row in enumerate(sheet.rows) if dated[r] and _has_values(row, column)), None)
    if first is None:
        raise NoTableError(f"{sheet.name}: no numbers found beside the dates")
    while first and len(sheet.rows[first - 1]) > 1:
        row, label = sheet.rows[first - 1], labels[first - 1]
        mistyped = _has_values(row, column) and (re.search(r"\d", label) or (not label and first > 1))
        if not (dated[first - 1] or mistyped):
            break
        first -= 1
    body, notes = [], []
    for r in range(first, len(labels)):
        row = sheet.rows[r]
        if dated[r] or (_has_values(row, column) and not _is_remark(row, labels[r])):
            body.append(r)
        else:
            notes.append(r)
    if notes:
        more = f" and {len(notes) - 1} more like it" if len(notes) > 1 else ""
        text = " ".join(filter(None, sheet.rows[notes[0]]))[:60]
        remarks.append(f"{sheet.place(notes[0])}{more}: taken as a note, not data: {text!r}")
    return body


def _is_remark(row: list[str], label: str) -> bool:
    """A total, or a sentence that a comma happened to split before a number."""
    return bool(_SUMMARY.fullmatch(label)) or row[0].startswith("#") or len(re.findall(r"[^\W\d]{3,}", label)) > 1


def _headings(
    sheet: Sheet, above: list[list[str]], date_column: int, columns: list[int], row: int | None, remarks: list[str]
) -> tuple[dict[int, str], dict[int, str]]:
    def by_column(cells: list[str]) -> dict[int, str]:
        return {c: " ".join(cell.split()) for c, cell in enumerate(cells) if cell}

    if row is not None:
        if row not in sheet.numbers[: len(above)]:
            raise InputError(f"{sheet.name}: header_row {row} is not a filled row above the data")
        return by_column(above[sheet.numbers.index(row)]), {}
    worded = [
        r
        for r, cells in enumerate(above)
        if any(cells[c] and not is_number(cells[c]) for c in columns) and not _OTHER_LABEL.fullmatch(cells[date_column])
    ]
    worded = worded or [r for r, cells in enumerate(above) if _DATE_LABEL.fullmatch(cells[date_column])][-1:]
    full = [r for r in worded if all(above[r][c] for c in columns)]
    naming = [r for r in full if not all(_UNIT.fullmatch(above[r][c]) for c in columns)] or full
    distinct = [r for r in naming if len({above[r][c] for c in columns}) == len(columns)]
    if not distinct:
        return by_column(_stacked([above[r] for r in worded[-2:]], columns, bool(full))), {}

    def merit(r: int) -> tuple[bool, bool, bool, int]:
        label = above[r][date_column]
        codes = not any(" " in above[r][c] for c in columns)
        return bool(_CODE_LABEL.fullmatch(label)), codes, bool(_DATE_LABEL.fullmatch(label)) and len(label) < 20, r

    best = max(distinct, key=merit)
    if len(above) > 1:
        remarks.append(f"{sheet.place(best)}: the series' names; the other rows above the data are not data")
    # A title split at its commas can fill a narrow table's columns, but is not labelled like a heading.
    prose = [r for r in distinct if r != best and abs(r - best) <= 3 and len(above[r][date_column]) < 20]
    longest = max(prose, key=lambda r: sum(len(above[r][c]) for c in columns), default=None)
    return by_column(above[best]), {} if longest is None else by_column(above[longest])


def _stacked(rows: list[list[str]], columns: list[int], complete: bool) -> list[str]:
    """Names from two rows, the upper one of merged cells that span several columns."""
    if len(rows) < 2 or not complete:
        return rows[-1] if rows else []
    names, spanning = list(rows[1]), ""
    for c in columns:
        spanning = rows[0][c] or spanning
        names[c] = f"{spanning} {rows[1][c]}".strip()
    return names


def _check_row_lengths(sheet: Sheet, body: list[int], width: int) -> None:
    """A short line may have lost a cell from anywhere, unless the file always drops empty cells at the end."""
    lengths = [len(sheet.rows[row]) for row in body]
    short = [at for at, length in enumerate(lengths) if length < width]
    if not short:
        return
    writes_gaps = any(
        length >= width and is_missing(sheet.rows[r][width - 1]) for r, length in zip(body, lengths, strict=True)
    )
    full = [at for at, length in enumerate(lengths) if length >= width]
    for at in short:
        cut = body[at] == len(sheet.rows) - 1 and sheet.ends_mid_line
        if cut or (lengths[at] > 1 and (writes_gaps or (full and full[0] < at < full[-1]))):
            cause = "the file seems cut short" if cut else "a cell is missing"
            raise InputError(f"{sheet.place(body[at])}: {lengths[at]} cells under {width} headings; {cause}")
