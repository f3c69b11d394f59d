"""The files of parameter analysers: Keysight EasyEXPERT, Keithley KickStart, and the 4200's workbooks."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from stressbench.core.documents import Attachment
from stressbench.core.errors import InputError
from stressbench.readers.logs.numeric import read_log_table
from stressbench.readers.logs.plain import traces_in
from stressbench.readers.logs.trace import Log, LogOptions, Trace
from stressbench.readers.numerals import to_number
from stressbench.readers.sheets import text_rows
from stressbench.readers.table import Table

Settings = Mapping[str, Sequence[str]]  # by key, a value for each channel

_DATA_NAME = re.compile(r'(?m)^[ "]*DataName[ "]*([,;\t])')
_DATA_ROWS = re.compile(r'(?:\r?\n[ "]*DataValue[^\n]*|\r?\n[,;\t ]*(?=\r?\n))*')
_KICKSTART = ("Common Settings", "..Source Settings")
_4200 = ("KTEI Version", "Clarius+ Version", "Device Terminal")


def _setting(settings: Settings, key: str, channel: int) -> float | None:
    values = settings.get(key, ())
    number = to_number(values[channel].replace(",", "."), ".") if channel < len(values) else math.nan
    return None if math.isnan(number) else number


def _text(settings: Settings, key: str, channel: int = 0) -> str:
    values = settings.get(key, ())
    return values[channel] if channel < len(values) else ""


def _forced_current(name: str) -> InputError:
    return InputError(f"{name}: the source forced a current. Only logs of a forced voltage can be read.")


def is_easyexpert(content: bytes) -> bool:
    head = content[:100_000]
    head = head.replace(b"\0", b"") if 0 in head[:100] else head  # UTF-16
    return b"N" in head and b"DataName" in head and b"DataValue" in head  # one byte is far quicker to find


def read_easyexpert(text: str, name: str, options: LogOptions) -> Log:
    """Each record (settings, then `DataName` and its rows of `DataValue`) is a unit."""
    log, start = Log("Keysight EasyEXPERT"), 0
    text = text if "\n" in text else text.replace("\r", "\n")
    records = list(_DATA_NAME.finditer(text))
    for number, record in enumerate(records, start=1):
        delimiter = record[1]
        settings = _easyexpert_settings(text[start : record.start()], delimiter, name)
        header_end = text.find("\n", record.end()) % (len(text) + 1)
        start = _DATA_ROWS.match(text, header_end).end()  # type: ignore[union-attr]
        rows = text[header_end:start].replace(f"\nDataValue{delimiter}", "\n")
        if "DataValue" in rows:
            rows = re.sub(rf'(?m)^[ "]*DataValue[ "]*{delimiter}', "", rows)
        content = (text[record.end() : header_end] + rows).encode()
        line = text.count("\n", 0, record.start())
        place = f"{name}, the record whose row 1 is line {line + 1}"
        table = read_log_table(Attachment(place, content), replace(options, encoding="utf-8"))
        if (points := _setting(settings, "Dimension1", 0)) and len(table) < points:
            log.warnings.append(
                f"A record has {len(table):,} of the {points:,.0f} readings that it declares."
            )
        label = _text(settings, "TestRecord.TestTarget")
        label = label or (f"record {number}" if records[1:] else "")
        for trace in traces_in(table, _with_named_columns(table, settings, options), log, in_si_units=True):
            trace = _with_easyexpert_channel(trace, settings, name)
            log.traces.append(replace(trace, label=f"{label} {trace.label}".strip(), timed_from_bias=True))
    if stray := re.search(r"(?m)^[ \"]*DataValue", text[start:]):
        line = text.count("\n", 0, start + stray.start()) + 1
        raise InputError(f"{name}, line {line}: these readings are cut off from their DataName. Mend that.")
    return log


def _easyexpert_settings(text: str, delimiter: str, name: str) -> Settings:
    settings = {}
    for line in text.splitlines():
        # Read a line at a time, since remarks and graph settings hold stray quotation marks.
        if "DataValue" in line:
            raise InputError(f"{name}: some readings are cut off from their DataName. Mend that.")
        if re.search(r"Channel\.|Measurement\.Bias|TestTarget|Dimension1", line):
            cells = [cell.strip() for cell in next(text_rows(line, delimiter, name))]
            key, *values = cells if cells[0] == "Dimension1" else cells[1:] or [""]
            settings[key] = values
    return settings


def _with_named_columns(table: Table, settings: Settings, options: LogOptions) -> LogOptions:
    """The columns' names are the user's, but the settings say which is the time, and which are biased."""
    headers = [column.header for column in table.columns]
    biased = [
        current
        for channel, current in enumerate(settings.get("Channel.IName", ()))
        if current in headers and _setting(settings, "Measurement.Bias.Source", channel)
    ]
    time = _text(settings, "Channel.Time")
    return replace(
        options,
        time=options.time or (time if time in headers else None),
        current=options.current or tuple(biased if len(biased) == 1 else ()),
    )


def _with_easyexpert_channel(trace: Trace, settings: Settings, name: str) -> Trace:
    currents = list(settings.get("Channel.IName", ()))
    if trace.terminal not in currents:
        return trace
    channel = currents.index(trace.terminal)
    if _text(settings, "Channel.Mode", channel) == "I":
        raise _forced_current(name)
    return replace(
        trace,
        bias=_setting(settings, "Measurement.Bias.Source", channel) or None,
        compliance=_setting(settings, "Measurement.Bias.Compliance", channel),
    )


def is_kickstart(table: Table) -> bool:
    return any(row[0] in _KICKSTART for row in table.left_out.values())


def read_kickstart(table: Table, options: LogOptions) -> Log:
    """The settings stand above the table, with each channel's under its name."""
    log = Log("Keithley KickStart")
    channels: dict[str, dict[str, Sequence[str]]] = {}
    settings: dict[str, Sequence[str]] = {}
    for key, *values in table.left_out.values():
        if key == ".Channel" and values:
            settings = channels.setdefault(values[0], {})
        settings.setdefault(key.lstrip("."), values)
    for trace in traces_in(table, options, log):
        named = (values for channel, values in channels.items() if trace.terminal.startswith(f"{channel} "))
        settings = next(named, {})
        function = _text(settings, "Function")
        if function.startswith("Current"):
            raise _forced_current(table.name)
        bias = _setting(settings, "Level", 0) if "Bias" in function else None
        log.traces.append(replace(trace, bias=bias or None, compliance=_setting(settings, "Limit", 0)))
    return log


def settings_of_4200(sheets: Mapping[str, list[list[str]]]) -> dict[str, Settings]:
    """By the run's sheet; KITE's one block is under the empty name. Empty for any other workbook."""
    rows = [row for row in sheets.get("Settings", ()) if row and row[0]]
    if not any(row[0] in _4200 for row in rows):
        return {}
    blocks: dict[str, dict[str, Sequence[str]]] = {"": {}}
    block = blocks[""]
    for above, (key, *values) in zip([[""], *rows], rows, strict=False):
        if above[0].startswith("==") and not any(values) and not key.startswith("=="):
            block = blocks.setdefault(key, {})
        block[key] = values
    return dict(blocks)


def with_4200_terminal(trace: Trace, settings: Settings, name: str) -> Trace:
    """The settings name each terminal's forced quantity: `GateV` goes with the column `GateI`."""
    measured = re.sub(r"I?(?:\(\d+\))?$", "", trace.terminal, count=1)
    trace = replace(trace, timed_from_bias=True)
    for channel, forced in enumerate(settings.get("Name", ())):
        if forced[:-1] != measured:
            continue
        mode = _text(settings, "Operation Mode", channel) or _text(settings, "Forcing Function", channel)
        if mode.startswith("Current"):
            raise _forced_current(name)
        level = _setting(settings, "Start/Bias", channel) or _setting(settings, "Start/Level", channel)
        bias = level if mode == "Voltage Bias" else None
        return replace(trace, bias=bias, compliance=_setting(settings, "Compliance", channel))
    return trace
