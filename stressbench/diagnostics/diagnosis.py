"""Why an instrument could not be connected, and the cure. Only the station's own address is tried."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace

from stressbench.core.errors import InputError, InstrumentError, StressbenchError
from stressbench.core.stations import StationSource
from stressbench.diagnostics.findings import Diagnosis
from stressbench.instruments.base import Identity, Instrument, WrongInstrument
from stressbench.instruments.catalogue import driver_names, find_driver
from stressbench.instruments.link import RETRYING
from stressbench.instruments.rig import Rig
from stressbench.instruments.transport import TransportError

MakeRig = Callable[[StationSource, list[str] | None], Rig]  # of these roles, or of all

_TRIAL_TIMEOUT_S = 1.0
_TERMINATORS = ("LF", "CR", "CRLF")
_NO_BACKEND = re.compile(r"Please install|properly installed|Could not locate|No backend|No class registered")
_VENDOR_VISA = "Install the VISA of your adapter's maker, as 64-bit if Python is"
_BACKENDS = {
    "GPIB": f"{_VENDOR_VISA}. Or, with the adapter's own driver in place, `pip install gpib-ctypes`.",
    "USB": f"{_VENDOR_VISA}. Or `pip install pyusb`, and install libusb.",
}
_CURES = {
    "GPIB": "Check its power and cable, and that its panel shows GPIB as its interface, at this address.",
    "USB": "Check its power and cable, and the vendor, product and serial numbers in the resource.",
    "ASRL": "Check the port's number, that no other program has it open, and that you may use it.",
    "TCPIP": "Check its power and cable, and the host and port against its panel. Many instruments take one "
    "connection only: close any other program that uses it.",
}
_SERIAL_SETTINGS = (
    "Check that `serial:` (baud, data_bits, parity, stop_bits) agrees with its panel, that RS-232 is its "
    "interface, and whether it needs a straight or a null-modem cable."
)


def connect_briefly(instrument: Instrument) -> None:
    """Two tries, where a run makes four."""
    rig, retries = instrument.rig, []
    listener = rig.on_event

    def on_event(kind: str, message: str) -> None:
        if kind == "retry" and message.endswith(RETRYING):
            retries.append(message)
            if len(retries) > 1:
                raise InstrumentError(message.removesuffix(RETRYING) + ".")
        listener(kind, message)

    rig.on_event = on_event
    try:
        instrument.connect()
    finally:
        rig.on_event = listener


def diagnose(
    instrument: Instrument, error: Exception, replied: bool, source: StationSource, make_rig: MakeRig
) -> Diagnosis:
    """`replied` says whether anything at all came back."""
    binding = instrument.binding
    detail = str(error).removeprefix(f"{instrument.link.label}: ")
    interface = next((kind for kind in _CURES if binding.resource.upper().startswith(kind)), "TCPIP")
    if isinstance(error, WrongInstrument):
        return _wrong_instrument(instrument, error)
    if not isinstance(error, StressbenchError):
        return Diagnosis("driver-fault", f"The driver failed: {error!r}.", "Report this, with a --save file.")
    if isinstance(error, InputError):
        return Diagnosis("no-visa", *_problem_and_cure(detail))
    if _NO_BACKEND.search(detail):
        cure = _BACKENDS.get(interface, f"{_VENDOR_VISA}.")
        return Diagnosis("no-backend", f"This PC has no software for {interface}: it {detail}", cure)
    if isinstance(fault := instrument.link.last_fault, TransportError) and fault.is_port_taken:
        problem = f"Something is at {binding.resource}, but drops or refuses the connection: {detail}"
        return Diagnosis("port-taken", problem, instrument.link.cure(answers=False))
    if detail.startswith(("can't be opened", "the connection failed")):
        return Diagnosis("nothing-there", f"Nothing is at {binding.resource}: {detail}", _CURES[interface])
    if instrument.last_identity:
        problem = f"A {instrument.last_identity} answers, but then not as {binding.driver} expects: {detail}"
        cure = "Check its command language. Report this, with a --save file."
        is_slow = isinstance(fault, TransportError) and fault.cause == "timeout"
        return Diagnosis("garbled", problem, f"{instrument.link.timeout_cure} {cure}" if is_slow else cure)
    if terminator := _working_terminator(instrument, source, make_rig):
        cure = f"Write `terminator: {terminator}` for {instrument.role} in {source.document.name}."
        return Diagnosis("wrong-terminator", f"It answers only to lines that end in {terminator}.", cure)
    cure = _SERIAL_SETTINGS if interface == "ASRL" else _CURES[interface]
    cure += " Check `address` too." if binding.address else ""
    if replied:
        cure = _SERIAL_SETTINGS if interface == "ASRL" else "Check the driver, the address and the port."
        return Diagnosis("garbled", f"Something answers, but not as {binding.driver} expects: {detail}", cure)
    cure += f" An instrument that {binding.driver} does not drive may stay silent too."
    cure += f" {instrument.link.timeout_cure}"
    return Diagnosis("no-reply", f"Nothing answers at {binding.resource}: {detail}", cure)


def _problem_and_cure(message: str) -> tuple[str, str]:
    """Our errors end with a sentence that says what to do."""
    problem, _, cure = message.rpartition(". ")
    return (f"{problem}.", cure) if problem else (message, "Correct the stations file.")


def _wrong_instrument(instrument: Instrument, error: WrongInstrument) -> Diagnosis:
    identity = instrument.last_identity
    if identity is None or instrument.drives(identity):
        return Diagnosis("wrong-setting", *_problem_and_cure(str(error)))
    problem = f"A {identity} answers here, which is not what {instrument.binding.driver} drives."
    cure = "Correct the resource, or choose the driver of that model."
    if drivers := " or ".join(f"`driver: {name}`" for name in _drivers_of(identity, instrument)):
        cure = f"If that is the one you mean, write {drivers}. If not, correct the resource."
    return Diagnosis("wrong-model", problem, cure)


def _drivers_of(identity: Identity, instrument: Instrument) -> list[str]:
    """The drivers that accept this identity, among those that query it in the same way."""
    names = []
    for name in driver_names():
        with contextlib.suppress(ValueError):  # another package's driver that fails to load
            driver = find_driver(name)
            same_query = driver._identify is type(instrument)._identify
            if same_query and driver.models and driver.drives(identity):
                names.append(name)
    return names


def _working_terminator(instrument: Instrument, source: StationSource, make_rig: MakeRig) -> str | None:
    """Try the other terminators. They matter only on a serial port or a socket, which has no END signal."""
    binding, role = instrument.binding, instrument.role
    default = instrument.framing.terminator if instrument.framing else None
    if default is None or not re.search(r"^ASRL|::SOCKET$", binding.resource, re.IGNORECASE):
        return None
    for terminator in dict.fromkeys([default, *_TERMINATORS]):
        if terminator == (binding.terminator or default):
            continue
        tried = binding.model_copy(
            update={"terminator": terminator, "timeout": min(binding.timeout, _TRIAL_TIMEOUT_S)}
        )
        station = source.station.model_copy(
            update={"instruments": source.station.instruments | {role: tried}}
        )
        with contextlib.closing(make_rig(replace(source, station=station), [role])) as rig:
            instrument.clock.beat()
            with contextlib.suppress(InstrumentError, WrongInstrument):
                connect_briefly(rig[role])
            if rig[role].last_identity:
                return terminator
    return None
