"""Logs of current against time, as instruments and their owners save them. The content decides the format."""

from collections import Counter
from dataclasses import replace

from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.core.files import decode
from stressbench.readers import sheets
from stressbench.readers.logs import analysers
from stressbench.readers.logs.columns import HEADERS
from stressbench.readers.logs.conditions import conditions_in_titles
from stressbench.readers.logs.numeric import read_log_table
from stressbench.readers.logs.plain import traces_in
from stressbench.readers.logs.trace import Log, LogOptions, Trace
from stressbench.readers.numerals import is_number
from stressbench.readers.table import Table, quoted
from stressbench.readers.tables import table_of_sheet

__all__ = ["Log", "LogOptions", "Trace", "read_log"]

_MOST_ROWS_OF_NUMBERS_IN_NOTES = 4


def read_log(file: Attachment, options: LogOptions) -> Log:
    """Every unit's trace in a file. Raises InputError if it has none, or can be read in more than one way."""
    if sheets.is_workbook(file.content):
        log = _read_workbook(file, options)
    elif analysers.is_easyexpert(file.content):
        text, _ = decode(file.content, file.name, options.encoding)
        log = analysers.read_easyexpert(text, file.name, options)
    else:
        log = _read_table(read_log_table(file, options), options)
    if not log.traces:
        raise InputError(f"{file.name} has no reading of a current. Is it the right file?")
    _number_repeated_labels(log)
    log.notes, log.warnings = list(dict.fromkeys(log.notes)), list(dict.fromkeys(log.warnings))
    return log


def _read_table(table: Table, options: LogOptions) -> Log:
    if analysers.is_kickstart(table):
        return analysers.read_kickstart(table, options)
    log = Log("")
    traces, stated = traces_in(table, options, log), conditions_in_titles(table, log)
    log.traces = [replace(t, bias=stated.voltage, set_temperature=stated.temperature) for t in traces]
    log.format = table.format
    return log


def _read_workbook(file: Attachment, options: LogOptions) -> Log:
    """Each sheet of readings holds other units."""
    book = sheets.read_workbook(file.content, file.name, None)
    settings = analysers.settings_of_4200(book.sheets)
    log, chosen = Log("Keithley 4200 workbook" if settings else "workbook"), []
    for title, rows in book.sheets.items():
        numeric = sum(sum(map(is_number, row[:50])) > 1 for row in rows[:300])
        if options.sheet:
            wanted = title.strip().lower() == options.sheet.strip().lower()
        elif settings:
            wanted = title not in ("Calc", "Settings")
        else:
            headed = any(cell.lower().startswith("time") for row in rows[:5] for cell in row)
            wanted = numeric > (0 if headed else _MOST_ROWS_OF_NUMBERS_IN_NOTES) or len(book.sheets) == 1
        if wanted:
            chosen.append(title)
        elif not (settings and title == "Settings"):
            log.notes.append(f"The sheet {quoted(title)} was not read.")
    if not chosen or (not options.sheet and set(chosen) & set(book.hidden)):
        titles = ", ".join(map(quoted, book.sheets))
        raise InputError(f"{file.name}: it is not clear which sheet counts. Give --sheet one of: {titles}.")
    for title in chosen:
        rows, name = book.sheets[title], f"{file.name}, sheet {quoted(title)}"
        if any(row[0] == "DataName" for row in rows[:1000]):
            part = analysers.read_easyexpert("\n".join(map("\t".join, rows)), name, options)
        else:
            table = table_of_sheet(rows, name, (*HEADERS, *options.current, options.time or ""))
            if settings:
                of_run, part = settings.get(title, settings[""]), Log("")
                traces = traces_in(table, options, part, in_si_units=True)
                part.traces = [analysers.with_4200_terminal(trace, of_run, name) for trace in traces]
            else:
                part = _read_table(table, options)
        prefix = title if chosen[1:] else ""
        log.traces += [replace(trace, label=f"{prefix} {trace.label}".strip()) for trace in part.traces]
        log.notes += part.notes
        log.warnings += part.warnings
    return log


def _number_repeated_labels(log: Log) -> None:
    counts = Counter(trace.label.casefold() for trace in log.traces)
    seen: Counter[str] = Counter()
    for index, trace in enumerate(log.traces):
        if counts[key := trace.label.casefold()] > 1:
            seen[key] += 1
            log.traces[index] = replace(trace, label=f"{trace.label} #{seen[key]}".strip())
            log.warnings.append(f"Several traces are named {quoted(trace.label)}. Each was taken as a unit.")
