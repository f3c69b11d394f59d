"""Lives given as the dates at which each unit went on test, and failed or came off."""

import re
from datetime import datetime, timedelta, timezone

from stressbench.core.errors import InputError
from stressbench.readers.headers import Column
from stressbench.readers.life import words
from stressbench.readers.life.cells import Choices, Reading
from stressbench.readers.life.readouts import wide_columns
from stressbench.readers.numerals import Stored, is_number, tidy
from stressbench.readers.table import Table, is_missing, quoted

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FIELD = rf"\d{{1,4}}|(?:{'|'.join(_MONTHS)})[a-z]*"
_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},? )??({_FIELD})(?:[-/]|[.년] ?| )({_FIELD})(?:[-/]|[.,월] ?| )(\d{{1,4}})[.일]?"
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?)?",
    re.IGNORECASE,
)
_START = re.compile(
    r".*(?:start|begin|install|loaded|시작|투입).*|(?:date|time)?(?:in|on|from)(?:date|time)?"
)
_END = re.compile(
    r".*(?:stop|finish|fail|breakdown|remov|종료|고장).*|(?:date|time|test|stress)?(?:end|ended|out|off|to)"
    r"(?:date|time|datetime|oftest|at)?"
)
_TWO_SEPARATORS = re.compile(r"[-/. 년]\w+[-/., 월]")
_SERIAL_DAYS = (36_526, 55_000)  # the years 2000 to 2050, as a spreadsheet counts days


def times_from_dates(reading: Reading, choices: Choices) -> None:
    """Replace the dates with the hours since each row's start, unless the table has times of its own."""
    table = reading.table
    dated = [column for column in table.columns if _holds_dates(table.texts(column)[:20])]
    if not (dated or choices.start):
        _refuse_serial_days(reading, choices)
        return
    end = table.require(choices.time, option="--time") if choices.time else None
    times = [*reading.candidates(words.TIME + words.END), *filter(words.in_time_unit, table.unused([]))]
    has_times = any(column not in dated for column in ([end] if end else [*times, *wide_columns(table)]))
    if has_times and not choices.start:
        return
    origin = choices.start if choices.start and _is_date(choices.start) else None
    start = None if origin else _start_column(table, dated, choices.start)
    others = {
        role: column
        for role, named, names in (
            ("time_lower", choices.time_lower, (*words.LAST_GOOD, "last good date", "last pass date")),
            ("entry", choices.entry, (*words.ENTRY, "entry date")),
        )
        for column in dated
        if column != start and column.is_called(*([named] if named else names))
    }
    rest = [column for column in dated if column != start and column not in others.values()]
    ends = [column for column in rest if _END.fullmatch(column.name) or column.is_called(*words.TIME)]
    if end is None and not (ends or start or origin):
        return
    if end is None and len(ends or rest) != 1:
        raise table.error("name the column of the dates at which units failed or came off test, with --time.")
    end = end or (ends or rest)[0]
    if any(cell.startswith(("1899-", "190")) for cell in table.texts(end)):
        message = "these seem to be durations that are formatted as dates. Format the cells as [h]:mm:ss."
        raise table.error(message, column=end)
    if not (start or origin):
        raise table.error(
            "this holds dates, and no column says when the stress began. Pass --start with that column, or "
            "with the date, as in --start '2025-03-03 08:00'.",
            column=end,
        )
    for column in rest:
        if column != end and not choices.time:
            raise table.error(
                f"these dates could bear on the lives. If they are the last good readouts, pass --time-lower "
                f"{quoted(column.header)}; if not, pass --time {quoted(end.header)}.",
                column=column,
            )
    _convert(reading, start, origin, {"time": end, **others}, choices.date_order)


def _holds_dates(cells: list[str]) -> bool:
    return bool(_TWO_SEPARATORS.search("\n".join(cells))) and any(map(_is_date, cells))


def _is_date(cell: str) -> bool:
    return len(cell) > 5 and not isinstance(cell, Stored) and bool(_match(cell)) and not is_number(cell)


def _match(cell: str) -> re.Match[str] | None:
    return _DATE.fullmatch(tidy(cell[:60]))


def _start_column(table: Table, dated: list[Column], named: str | None) -> Column | None:
    if named:
        return table.require(named, option="--start")
    starts = [column for column in dated if _START.fullmatch(column.name)]
    if len(starts) > 1:
        headers = " and ".join(quoted(column.header) for column in starts)
        raise table.error(f"{headers} could each be when the stress began. Name one with --start.")
    return starts[0] if starts else None


def _convert(
    reading: Reading, start: Column | None, origin: str | None, ends: dict[str, Column], order: str | None
) -> None:
    table = reading.table
    columns = [*([start] if start else []), *ends.values()]
    for column in table.unused(columns):
        if any(re.fullmatch(r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?", c) for c in table.texts(column)[:20]):
            message = "these clock times may belong to the dates. Put each date and its time in one cell."
            raise table.error(message, column=column)
    dates = _dates(table, columns, origin, order)
    starts = table.texts(start) if start else [origin or ""] * len(table)
    for role, column in ends.items():
        hours = []
        for row, (first, last) in enumerate(zip(starts, table.texts(column), strict=True)):
            if is_missing(first):
                raise table.error("the cell is empty. Give the date at which the stress began.", row, start)
            if not is_missing(last) and dates[last] < dates[first]:
                raise table.error(f"{quoted(last)} is before the start, {quoted(first)}.", row, column)
            elapsed = None if is_missing(last) else (dates[last] - dates[first]) / timedelta(hours=1)
            hours.append("" if elapsed is None else Stored(repr(elapsed).removesuffix(".0")))
        table.cells[column.index] = hours
        in_hours = Column(column.index, column.header, column.name, "h")
        table.columns[column.index] = reading.roles[role] = in_hours
    if start:
        reading.roles["start"] = start
    since = quoted(start.header) if start else origin
    reading.note(f"Times are the hours from {since} to {quoted(ends['time'].header)}, with no pause.")
    if not any(":" in cell for cell in dates):
        reading.note("The dates have no time of day, so each life is known only to a day.")


def _dates(table: Table, columns: list[Column], origin: str | None, order: str | None) -> dict[str, datetime]:
    """Each cell's date, in the one order of day, month and year that all the cells allow."""
    if order is not None and order not in DATE_ORDERS:
        raise InputError(f"--date-order is dmy, mdy or ymd, not {quoted(order)}.")
    places: dict[str, tuple[int | None, Column | None]] = {origin: (None, None)} if origin else {}
    for column in columns:
        for row, cell in enumerate(table.texts(column)):
            if not is_missing(cell):
                places.setdefault(cell, (row, column))
    if not places:
        raise table.error("there are no dates.", column=columns[0])
    readings = {name: {cell: _parse(cell, name) for cell in places} for name in DATE_ORDERS}
    counts = {name: sum(map(bool, dates.values())) for name, dates in readings.items()}
    best = order or max(counts, key=counts.__getitem__)
    rivals = [] if order else [name for name in DATE_ORDERS if counts[name] == counts[best]]
    dates: dict[str, datetime] = {}
    for cell, date in readings[best].items():
        if date is None:
            raise table.error(
                f"{quoted(cell)} is not a date like the others. Write it as 2025-03-03 08:00.", *places[cell]
            )
        if rival := next((name for name in rivals if readings[name][cell] not in (date, None)), None):
            raise table.error(
                f"{quoted(cell)} could be {date:%d %B %Y} or {readings[rival][cell]:%d %B %Y}. Say which: "
                f"--date-order {best} or --date-order {rival}.",
                *places[cell],
            )
        if dates and bool(date.tzinfo) != bool(next(iter(dates.values())).tzinfo):
            raise table.error("only some of the dates have a time zone. Give it for all.", *places[cell])
        dates[cell] = date
    return dates


def _parse(cell: str, order: str) -> datetime | None:
    """`order` applies only where the cell leaves it open."""
    if not (match := _match(cell)):
        return None
    fields = [field.lower() for field in match.group(1, 2, 3)]
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif not (fields[0] + fields[1]).isdigit():
        order = "dmy" if fields[0].isdigit() else "mdy"
    try:
        parts = dict(zip(order, fields, strict=True))
        month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3]) + 1
        year, hour = int(parts["y"]), int(match["hour"] or 0)
        if len(parts["y"]) not in (2, 4) or (match["half"] and hour > 12):
            return None
        if year < 100:
            year += 2000 if year < 70 else 1900
        if match["half"]:
            hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
        date = datetime(year, month, int(parts["d"]), hour, int(match["minute"] or 0), 0, 0, _zone(match))
    except ValueError:
        return None
    return date + timedelta(seconds=float((match["second"] or "0").replace(",", ".")))


def _zone(match: re.Match[str]) -> timezone | None:
    if not (zone := match["zone"]):
        return None
    minutes = 0 if zone.isalpha() else 60 * int(zone[1:3]) + int(zone[-2:])
    return timezone(timedelta(minutes=-minutes if zone[0] == "-" else minutes))


def _refuse_serial_days(reading: Reading, choices: Choices) -> None:
    """Dates that were saved as numbers would read as intervals in which the units failed."""
    if choices.time_lower or reading.candidates(words.TIME):
        return
    for column in reading.candidates(words.START):
        values = reading.numbers(column)
        ranges = (_SERIAL_DAYS, (9e8, 3e9), (9e11, 3e12), (19_700_101, 20_991_231))  # Unix time; YYYYMMDD
        if not column.unit and any(((values >= low) & (values <= high)).all() for low, high in ranges):
            raise reading.table.error(
                "these seem to be dates saved as numbers. Format them as dates; or, if they are the last "
                f"good readouts, pass --time-lower {quoted(column.header)}.",
                column=column,
            )
