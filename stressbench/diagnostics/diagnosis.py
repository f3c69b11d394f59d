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
from stressbench.instruments.rig import Rig

MakeRig = Callable[[StationSource, list[str] | None], Rig]  # of these roles, or of all

_PROBE_TIMEOUT_S = 1.0
_TERMINATORS = ("LF", "CR", "CRLF")
_NO_BACKEND = re.compile(r"Please install|properly installed|Could not locate|No backend|No class registered")
_VENDOR_VISA = "Install the VISA of your adapter's maker, as 64-bit if Python is"
_BACKENDS = {
    "GPIB": f"{_VENDOR_VISA}. Or, with the adapter's own driver in place, `pip install gpib-ctypes`.",
    "USB": f"{_VENDOR_VISA}. Or `pip install pyusb`, and install libusb.",
}
_NOT_THERE = {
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
        if kind == "retry":
            retries.append(message)
            if len(retries) > 1:
                raise InstrumentError(message.removesuffix("; trying again") + ".")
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
    said = str(error).removeprefix(f"{instrument.link.label}: ")
    interface = next((kind for kind in _NOT_THERE if binding.resource.upper().startswith(kind)), "TCPIP")
    if isinstance(error, WrongInstrument):
        return _wrong_instrument(instrument, error)
    if not isinstance(error, StressbenchError):
        return Diagnosis("driver-fault", f"The driver failed: {error!r}.", "Report this, with a --save file.")
    if isinstance(error, InputError):
        return Diagnosis("no-visa", *_problem_and_cure(said))
    if _NO_BACKEND.search(said):
        cure = _BACKENDS.get(interface, f"{_VENDOR_VISA}.")
        return Diagnosis("no-backend", f"This PC has no software for {interface}: it {said}", cure)
    if said.startswith(("can't be opened", "the connection failed")):
        return Diagnosis("nothing-there", f"Nothing is at {binding.resource}: {said}", _NOT_THERE[interface])
    if instrument.heard:
        problem = f"A {instrument.heard} answers, but then not as {binding.driver} expects: {said}"
        return Diagnosis("garbled", problem, "Check its command language. Report this, with a --save file.")
    if terminator := _working_terminator(instrument, source, make_rig):
        cure = f"Write `terminator: {terminator}` for {instrument.role} in {source.document.name}."
        return Diagnosis("wrong-terminator", f"It answers only to lines that end in {terminator}.", cure)
    cure = _SERIAL_SETTINGS if interface == "ASRL" else _NOT_THERE[interface]
    cure += " Check `address` too." if binding.address else ""
    if replied:
        cure = _SERIAL_SETTINGS if interface == "ASRL" else "Check the driver, the address and the port."
        return Diagnosis("garbled", f"Something answers, but not as {binding.driver} expects: {said}", cure)
    cure += f" An instrument that {binding.driver} does not drive may stay silent too."
    return Diagnosis("no-reply", f"Nothing answers at {binding.resource}: {said}", cure)


def _problem_and_cure(message: str) -> tuple[str, str]:
    """Our errors end with a sentence that says what to do."""
    problem, _, cure = message.rpartition(". ")
    return (f"{problem}.", cure) if problem else (message, "Correct the stations file.")


def _wrong_instrument(instrument: Instrument, error: WrongInstrument) -> Diagnosis:
    found = instrument.heard
    if found is None or instrument.drives(found):
        return Diagnosis("wrong-setting", *_problem_and_cure(str(error)))
    problem = f"A {found} answers here, which is not what {instrument.binding.driver} drives."
    if drivers := " or ".join(f"`driver: {name}`" for name in _drivers_of(found, instrument)):
        return Diagnosis(
            "wrong-model",
            problem,
            f"If that is the one you mean, write {drivers}. If not, correct the resource.",
        )
    return Diagnosis("wrong-model", problem, "Correct the resource, or choose the driver of that model.")


def _drivers_of(identity: Identity, asker: Instrument) -> list[str]:
    """A driver knows nothing of an answer to another question than its own."""
    names = []
    for name in driver_names():
        with contextlib.suppress(ValueError):  # another package's driver that fails to load
            driver = find_driver(name)
            asks_alike = driver._identify is type(asker)._identify
            if asks_alike and driver.models and driver.drives(identity):
                names.append(name)
    return names


def _working_terminator(instrument: Instrument, source: StationSource, make_rig: MakeRig) -> str | None:
    """Only on a serial port or a socket does nothing but the terminator end a message."""
    binding, role = instrument.binding, instrument.role
    usual = instrument.framing.terminator if instrument.framing else None
    if usual is None or not re.search(r"^ASRL|::SOCKET$", binding.resource, re.IGNORECASE):
        return None
    for terminator in dict.fromkeys([usual, *_TERMINATORS]):
        if terminator == (binding.terminator or usual):
            continue
        tried = binding.model_copy(
            update={"terminator": terminator, "timeout": min(binding.timeout, _PROBE_TIMEOUT_S)}
        )
        station = source.station.model_copy(
            update={"instruments": source.station.instruments | {role: tried}}
        )
        with contextlib.closing(make_rig(replace(source, station=station), [role])) as rig:
            instrument.clock.beat()
            with contextlib.suppress(InstrumentError, WrongInstrument):
                connect_briefly(rig[role])
            if rig[role].heard:
                return terminator
    return None
