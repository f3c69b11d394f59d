"""A station: which instrument plays each role, how they are wired, and what the bench allows."""

import contextlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from stressbench.core.documents import AttachedFile, ConfigError, Document, Section
from stressbench.core.errors import InputError, suggest
from stressbench.core.files import as_argument
from stressbench.core.quantities import Amperes, Celsius, Ohms, Percent, Seconds, Volts, in_units
from stressbench.core.redaction import NOT_STORED, hide_urls, may_hold_secret, secret_entries
from stressbench.core.shipped import examples_folder

MAX_CHANNELS = 10_000
MAX_TIMEOUT_S = 120
_CHANNEL = re.compile(r"(\d[A-Z](?=\d\d)|)(\d{1,5})")
_OPTIONAL_IN_VISA = re.compile(r"(?:(?<=^GPIB)|(?<=^USB)|(?<=^TCPIP))0(?=::)|(::INST0)?(::INSTR)?$")


class Limits(Section):
    """What the bench's fixtures, cables and parts can take. Voltage and current are magnitudes."""

    voltage: Volts | None = Field(default=None, gt=0)
    current: Amperes | None = Field(default=None, gt=0)
    temperature: Celsius | None = None
    min_temperature: Celsius | None = None
    humidity: Percent | None = Field(default=None, gt=0, le=100)


class Serial(Section):
    baud: int = Field(default=9600, gt=0)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "odd", "even"] = "none"
    stop_bits: Literal[1, 2] = 1


class Sensor(Section):
    """A thermocouple beside the parts, on a scanner or a DMM."""

    role: str = "scanner"
    channel: Annotated[str, BeforeValidator(str, json_schema_input_type=str | int)] = "1"
    type: Literal["K", "J", "T"] = "K"


def _iso_date(typed: Any) -> date:
    try:
        return date.fromisoformat(str(typed))
    except ValueError:
        raise ValueError(f"'{typed}' is not a date. Write year, month and day, as in 2027-03-01") from None


class Calibration(Section):
    """It holds through the day on which it is due."""

    due: Annotated[date, BeforeValidator(_iso_date)]
    certificate: str = Field(default="", max_length=200)


class MeasureSettings(Section):
    """How an SMU measures. A recipe's values replace the station's."""

    sense: Literal["local", "remote"] = "local"  # remote if the sense leads go to the part or the board
    nplc: float = Field(default=1.0, ge=0.01, le=10)  # the integration time, in power-line cycles
    # Autorange goes no lower. A range that was fixed below the compliance could hide a breakdown.
    current_range: Amperes | None = Field(default=None, gt=0)
    voltage_range: Volts | None = Field(default=None, gt=0)

    def changed_measure_settings(self) -> list[str]:
        fields = MeasureSettings.model_fields
        return [key for key, field in fields.items() if getattr(self, key) != field.default]


class Binding(MeasureSettings):
    """One role's instrument. Roles that use channels of one mainframe name the same resource."""

    driver: str
    resource: str = ""  # empty for a driver that works through the operator
    channel: int = Field(default=1, ge=1, le=10)
    limits: Limits = Limits()
    ramp: Annotated[float, in_units("V/s", "10 V/s")] = Field(default=10.0, gt=0)
    interlock: bool = False  # the instrument's interlock line is wired, and must be closed
    terminals: Literal["front", "rear"] | None = None
    safe_temperature: Celsius = 25.0
    load_lag: Seconds = Field(default=600.0, gt=0, le=86_400)  # time constant of a chamber's load
    run_event: int | None = Field(default=None, ge=1, le=8)  # the output wired as a chamber's run switch
    humidity_event: int | None = Field(default=None, ge=1, le=8)  # and as its humidifier's
    limit_input: int | None = Field(default=None, ge=1, le=4)  # where an F4 sees its limit controller
    address: int | None = Field(default=None, ge=1, le=247)  # Modbus unit, RS-485 address, SimServ chamber
    data_map: Literal[1, 2, 3] = 1  # of an F4T's Modbus registers
    word_order: Literal["low-high", "high-low"] = "low-high"  # of its 32-bit values
    timeout: Seconds = Field(default=2.0, ge=0.05, le=MAX_TIMEOUT_S)
    dead_socket_port: int | None = Field(default=None, ge=0, le=65535)  # by default the model's; 0 for none
    terminator: Literal["LF", "CR", "CRLF", "LFCR"] | None = None
    serial: Serial = Serial()
    sensor: Sensor | None = None  # for a chamber that is set by hand
    shared: bool = False  # its setting belongs to another test
    sheets: bool = True  # False has a tester that is worked by hand prompt for each step instead
    make: str = ""  # these three go in the record of an instrument that is worked by hand
    model: str = ""  # or, for an SMU, which of its driver's models it must be
    serial_number: str = ""
    calibration: Calibration | None = None
    profile: AttachedFile | None = None  # the owner's commands, for a driver named `...-profile`


def _expand_channels(typed: Any) -> list[str]:
    """`1A01:1A03, 2A01` (or a list of such) as single channels."""
    channels: list[str] = []
    for item in re.split(r"\s*,\s*", ",".join(map(str, typed if isinstance(typed, list) else [typed]))):
        ends = [_CHANNEL.fullmatch(end.strip().upper()) for end in item.split(":")]
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or not first or not last:
            raise ValueError(f"'{item}' is not a channel. Write 1A01, 1101, or a range such as 1A01:1A12")
        if first[1] != last[1] or int(first[2]) > int(last[2]):
            raise ValueError(f"the range '{item}' must ascend within one row. Split it")
        channels += [f"{first[1]}{n:0{len(first[2])}d}" for n in range(int(first[2]), int(last[2]) + 1)]
        if len(channels) > MAX_CHANNELS:
            raise ValueError(f"more than {MAX_CHANNELS:,} channels. Check the ranges")
    return channels


Channels = Annotated[list[str], BeforeValidator(_expand_channels, json_schema_input_type=Any)]


class Board(Section):
    """A burn-in board, or a tray of parts. Each list of channels is the scanner's, in socket order."""

    sockets: int = Field(ge=1, le=2000)
    columns: int = Field(default=10, ge=1, le=100)  # of sockets, for the report's map
    supplies: dict[str, str] = {}  # the role that feeds each rail; the shunts are in the first
    negative: list[str] = []  # the rails whose floating supply has its plus terminal on the board's ground
    scanner: str = "scanner"
    shunt: Ohms | None = Field(default=None, gt=0)
    shunts: Channels = []
    chains: Channels = []  # across each part's daisy chain
    thermocouples: Channels = []  # on the load
    thermocouple_type: Literal["K", "J", "T"] = "K"

    @property
    def feed(self) -> str | None:
        """The role whose current passes through the shunts, and through the relays if there are any."""
        return next(iter(self.supplies.values()), None)

    @model_validator(mode="after")
    def _check_channel_counts(self) -> "Board":
        for key, channels in (("shunts", self.shunts), ("chains", self.chains)):
            if channels and len(channels) != self.sockets:
                raise ConfigError(f"{len(channels)} channels for {self.sockets} sockets. Give one each", key)
        if self.shunts and self.shunt is None:
            raise ConfigError("their resistance is missing. Add it, as in `shunt: 1 ohm`", "shunts")
        if unknown := [rail for rail in self.negative if rail not in self.supplies]:
            raise ConfigError(
                f"there is no rail '{unknown[0]}'. {suggest(unknown[0], self.supplies)}", "negative"
            )
        return self


class Wiring(Section):
    """The switch's crosspoints. A line is a role's output, or `ground`; its n-th channel joins it to
    socket n (or to pin n, where one part fills the fixture)."""

    lines: dict[str, Channels] = {}
    direct: list[str] = []  # SMU roles that are wired straight to sockets 1, 2, ...
    boards: dict[str, Board] = {}  # sockets count through them in turn; a supply's line, within its board

    def sockets_before(self, board: str) -> int:
        names = list(self.boards)
        return sum(self.boards[name].sockets for name in names[: names.index(board)])

    @model_validator(mode="after")
    def _check_boards_are_separate(self) -> "Wiring":
        taken: set[object] = set()
        for name, board in self.boards.items():
            for role in board.supplies.values():
                if role in taken:
                    message = f"'{role}' is used twice. Describe boards that share a supply as one"
                    raise ConfigError(message, "boards", name, "supplies")
                taken.add(role)
            for channel in (*board.shunts, *board.chains, *board.thermocouples):
                if (board.scanner, channel) in taken:
                    raise ConfigError(f"channel {channel} is wired twice. Give each its own", "boards", name)
                taken.add((board.scanner, channel))
            if board.feed in self.lines and len(self.lines[board.feed]) != board.sockets:
                message = f"board {name} has {board.sockets} sockets. Give one relay for each"
                raise ConfigError(message, "lines", board.feed)
        return self

    @property
    def sockets(self) -> int:
        return len(self.direct) or min(map(len, self.lines.values()), default=1)

    @model_validator(mode="after")
    def _check_direct(self) -> "Wiring":
        if self.direct and (self.lines or self.boards):
            message = "these sockets can't be on `lines` or `boards` too. Make two stations"
            raise ConfigError(message, "direct")
        for number, role in enumerate(self.direct):
            if role in self.direct[:number]:
                raise ConfigError(f"'{role}' is wired twice. Give each socket its own SMU", "direct", number)
        return self

    @model_validator(mode="after")
    def _check_channels_are_unique(self) -> "Wiring":
        seen: set[str] = set()
        for line, channels in self.lines.items():
            for channel in channels:
                if channel in seen:
                    raise ConfigError(f"channel {channel} is wired twice. Give each its own", "lines", line)
                seen.add(channel)
        return self


class Station(Section):
    description: str = ""
    instruments: dict[str, Binding] = Field(min_length=1)
    wiring: Wiring = Wiring()
    heartbeat: Seconds = Field(default=10.0, ge=1, le=600)  # silence after which the guardian takes over
    visa_library: str = ""  # as PyVISA takes it; by default a vendor's VISA if installed, else pyvisa-py
    notify: list[str] = []  # Apprise URLs
    simulated: bool = False  # the resources lead to `sim serve`
    simulated_parts: str = "oxide"  # what `sim serve` puts in the sockets when it is given no recipe
    wait_at_prompts: bool = False  # a run against `sim serve` with no terminal waits too, as a real one does
    operator_port: int | None = None  # where `sim serve` hears what the operator did to the parts

    @model_validator(mode="after")
    def _check_outputs_are_unique(self) -> "Station":
        owners: dict[tuple[str, int], str] = {}
        for role, binding in self.instruments.items():
            address = _OPTIONAL_IN_VISA.sub("", binding.resource.upper())
            owner = owners.setdefault((address, binding.channel), role)
            if binding.resource and owner != role:
                message = f"'{owner}' has this resource and channel already. Give each role its own"
                raise ConfigError(message, "instruments", role, "resource")
        return self

    @model_validator(mode="after")
    def _check_direct_roles(self) -> "Station":
        for number, role in enumerate(self.wiring.direct):
            if role not in self.instruments:
                message = f"there is no role '{role}'. {suggest(role, self.instruments)}"
                raise ConfigError(message, "wiring", "direct", number)
        return self

    @model_validator(mode="after")
    def _check_sensors(self) -> "Station":
        for role, binding in self.instruments.items():
            if (sensor := binding.sensor) is None:
                continue
            if sensor.role not in self.instruments:
                message = f"there is no role '{sensor.role}'. {suggest(sensor.role, self.instruments)}"
                raise ConfigError(message, "instruments", role, "sensor")
            for name, board in self.wiring.boards.items():
                if board.scanner == sensor.role and sensor.channel in (*board.shunts, *board.chains):
                    message = f"channel {sensor.channel} is wired to a part on board {name}. Choose another"
                    raise ConfigError(message, "instruments", role, "sensor")
        return self


class StationsFile(Section):
    stations: dict[str, Station]


@dataclass(frozen=True)
class StationSource:
    """A station with the file that it came from, for messages and for the run file."""

    name: str
    station: Station
    document: Document

    @classmethod
    def from_document(cls, document: Document, name: str) -> "StationSource":
        try:
            return cls._validated(document, name)
        except InputError as error:  # it may quote a `notify` URL
            raise InputError(hide_urls(str(error))) from None

    @classmethod
    def _validated(cls, document: Document, name: str) -> "StationSource":
        # Only the station asked for is validated: an error in another must not block `safe`.
        stations = document.data.get("stations")
        if set(document.data) != {"stations"} or not isinstance(stations, dict):
            document.validate(StationsFile)
        keys = {str(key): key for key in document.data["stations"]}
        if name not in keys:
            raise document.error(f"there is no station '{name}'. {suggest(name, keys)}", "stations")
        return cls(name, document.validate(Station, "stations", keys[name]), document)

    def error(self, message: str, *place: str | int) -> InputError:
        return self.document.error(message, "stations", self.name, *place)

    @property
    def file(self) -> str:
        """The stations file's full path. Empty for a copy that was stored."""
        return str(Path(self.document.name).resolve()) if self.document.folder else ""

    def as_options(self) -> str:
        """What names this station on a command line."""
        file = f" --stations {as_argument(Path(self.document.name))}" if self.file else ""
        return f"--station {as_argument(Path(self.name))}{file}"

    def typed(self) -> dict[str, Any]:
        """A copy of the station's keys and values as they were typed."""
        station = next(v for name, v in self.document.data["stations"].items() if str(name) == self.name)
        return _plain(station)

    def with_measure_settings(self, settings: Mapping[str, MeasureSettings]) -> "StationSource":
        """With the keys that `settings` gives for a role in place of the station's."""
        instruments = dict(self.station.instruments)
        for role, given in settings.items():
            keys = given.model_fields_set & set(MeasureSettings.model_fields)
            instruments[role] = instruments[role].model_copy(
                update={key: getattr(given, key) for key in keys}
            )
        return replace(self, station=self.station.model_copy(update={"instruments": instruments}))

    def with_notify(self, urls: Sequence[str]) -> "StationSource":
        return replace(self, station=self.station.model_copy(update={"notify": list(urls)}))

    def without_secrets(self) -> Document:
        """The file as a run file keeps it: as typed, less any URL that may hold a password or a token."""
        text = self.document.text
        for entry in sorted(secret_entries(self.document.data), key=len, reverse=True):
            text = text.replace(entry, NOT_STORED)
        stored = replace(self.document, text=hide_urls(text))
        with contextlib.suppress(InputError):
            kept, remarks = StationSource.from_document(stored, self.name).typed(), ("notify", "description")
            is_whole = all(
                kept.get(key) == value for key, value in self.typed().items() if key not in remarks
            )
            if is_whole and not secret_entries(stored.data):
                return stored
        # A URL that YAML folds or escapes can't be found in the text, so keep this station's values alone.
        notify = [NOT_STORED if may_hold_secret(entry) else entry for entry in self.station.notify]
        station = self.typed() | {"notify": notify, "description": hide_urls(self.station.description)}
        return replace(
            stored, text=json.dumps({"stations": {self.name: station}}, ensure_ascii=False, indent=1)
        )


def _plain(typed: Any) -> Any:
    """A deep copy that JSON can keep. YAML reads the channel 1E01 as a number, which JSON would make 10.0."""
    if isinstance(typed, dict):
        return {str(key): _plain(value) for key, value in typed.items()}
    if isinstance(typed, list):
        return [_plain(value) for value in typed]
    return str(typed) if isinstance(typed, float) and _CHANNEL.fullmatch(str(typed).upper()) else typed


def load_station(name: str, stations: Path | str | None = None, *, rehearsal: bool = False) -> StationSource:
    return StationSource.from_document(read_stations(stations, rehearsal=rehearsal), name)


def read_stations(stations: Path | str | None = None, *, rehearsal: bool = False) -> Document:
    """The file `stations`, by default `stations.yaml` in the current folder.

    A rehearsal falls back on the example stations. Real instruments never do: the examples' addresses
    and limits are not this bench's.
    """
    path = Path(stations or "stations.yaml")
    if stations is None and not path.exists():
        if not rehearsal:
            raise InputError("There is no stations.yaml in this folder. Name yours with --stations FILE.")
        path = examples_folder() / "stations.yaml"
    return Document.read(path)
