"""A Tektronix scope. It repeats each query's header unless told not to, and has events for errors."""

import re
from typing import Any

from stressbench.sim.twins.errors import Refusal
from stressbench.sim.twins.scope import Acquisition, ScopeTwin, points_in
from stressbench.sim.twins.scpi import Setting, command
from stressbench.sim.twins.scpi_syntax import Choice, Flag, Number, block, count, decimal, short_form

_CHANNELS = Choice("CH1", "CH2", "CH3", "CH4")
_LENGTH = count(1000, 1_000_000, 10_000)
_STATES = {
    "running": "AUTO",
    "filling": "ARMED",
    "waiting": "READY",
    "processing": "TRIGGER",
    "stopped": "SAVE",
}
_FIELDS = ("BYT_Nr", "BIT_Nr", "NR_Pt", "XINcr", "XZEro", "PT_Off", "YMUlt", "YOFf", "YZEro")
_LEVELS_A_DIVISION = 25
_SERIES_RATES = (25e9, 12.5e9, 6.25e9, 3.125e9, 1.5625e9, 1.25e9, 625e6, 250e6, 125e6, 25e6, 1.25e6)
_NOT_IN_FAMILY = {
    **dict.fromkeys(["DPO4", "MDO3"], r"ACQ\w*:SAMP|HOR\w*:(MODE|MAI)|CH\d:PROBEF"),
    "MSO6": r"ACQ\w*:SAMP|HOR\w*:MAI",
    **dict.fromkeys(["DPO7", "MSO5"], r"CONFIG|HOR\w*:(RECO|SCA|DEL|SAMPLER)|DAT\w*:WID"),
}
# Tektronix takes any length between a mnemonic's short and long forms.
_ABBREVIATED = re.compile(r"(?<=[:\s;])[A-Za-z_]+|^[A-Za-z_]+")
_MNEMONICS = ("TERmination", "HEADer", "VERBose", "BANdwidth", "BANDWidth", "NUMACq", "SAMPLERate", *_FIELDS)


class TektronixScope(ScopeTwin):
    usual_model = "DPO4104B"
    number_format = ".4E"
    settings = (
        Setting("SELect:CH#", "shown", Flag()),
        Setting("CH#:SCAle", "scale", Number(1e-3, 10, 0.1)),
        Setting("CH#:POSition", "position", Number(-5, 5, 0)),
        Setting("CH#:OFFSet", "offset", Number(-10, 10, 0)),
        Setting("ACQuire:MODe", "mode", Choice("SAMple")),
        Setting("ACQuire:SAMPlingmode", "sampling", Choice("IT", "RT")),
        Setting("ACQuire:STOPAfter", "stop_after", Choice("RUNSTop", "SEQuence")),
        Setting("HORizontal:RECOrdlength", "points", _LENGTH),
        Setting("HORizontal:SCAle", "time_scale", Number(4e-10, 1000, 4e-6)),
        Setting("HORizontal:POSition", "pretrigger", Number(0, 100, 50)),
        Setting("HORizontal:DELay:MODe", "delayed", Flag(True)),
        Setting("HORizontal:MODE", "horizontal_mode", Choice("AUTO", "MANual")),
        Setting("HORizontal:MODE:RECOrdlength", "points", _LENGTH),
        Setting("HORizontal:MAIn:DELay:MODe", "delayed", Flag(True)),
        Setting("TRIGger:A:MODe", "sweep", Choice("AUTO", "NORMal")),
        Setting("TRIGger:A:TYPe", "trigger_type", Choice("EDGe")),
        Setting("TRIGger:A:EDGE:SOUrce", "trigger_source", _CHANNELS),
        Setting("TRIGger:A:EDGE:SLOpe", "slope", Choice("RISe", "FALL")),
        Setting("TRIGger:A:LEVel:CH#", "level", Number(-80, 80, 0)),
        Setting("DATa:SOUrce", "source", _CHANNELS),
        Setting("DATa:ENCdg", "encoding", Choice("RIBinary", "RPBinary", "SRIbinary", "SRPbinary")),
        Setting("DATa:WIDth", "width", count(1, 2, 1)),
        Setting("WFMOutpre:BYT_Nr", "width", count(1, 2, 1)),
        Setting("DATa:STARt", "first", count(1, 10**9, 1)),
        Setting("DATa:STOP", "last", count(1, 10**9, 5000)),
    )

    def power_on(self) -> None:
        self.probe_gain = 1.0  # of a probe that it detects, or as entered on a 3000 or 4000
        self._attenuation = 1.0  # entered for what is outside the probe
        self._switches = {"header": True, "verbose": True}  # a reset leaves all these alone
        self._readable: list[Refusal] = []
        super().power_on()

    def defaults(self) -> dict[str, Any]:
        return super().defaults() | {"ohms": 1e6, "bandwidth": self.hardware.bandwidth}

    def reset(self) -> None:
        super().reset()
        self.common["shown"] = True

    def leave_in_foreign_state(self) -> None:
        super().leave_in_foreign_state()
        self.common.update(encoding="RPB", first=500, last=600)
        self._switches["verbose"] = False
        if self._is_3000_or_4000:
            self.probe_gain = 0.1
        else:
            self._attenuation = 10.0

    @property
    def _is_3000_or_4000(self) -> bool:
        return self.model.startswith(("DPO4", "MDO3"))

    def execute(self, line: str) -> list[str]:
        if re.match(_NOT_IN_FAMILY.get(self.model[:4], "$^"), line.lstrip(":"), re.IGNORECASE):
            self.refuse(Refusal(-113))
            return []
        replies = super().execute(_ABBREVIATED.sub(lambda word: _spelt_out(word[0]), line))
        headed = self._switches["header"] and not line.startswith("*")
        return [
            f":{line.lstrip(':').split('?')[0].upper()} {reply}" if headed else reply for reply in replies
        ]

    def identity(self) -> str:
        return f"TEKTRONIX,{self.model},C{self.serial_number[1:]},CF:91.1CT FV:v3.22"

    def interrupt_query(self) -> bool:
        self.refuse(Refusal(-410))
        return True

    def take_events(self) -> int:
        self._readable = list(self.errors)
        self.errors.clear()
        return super().take_events()

    @command("ALLEv?")
    def _all_events(self) -> str:
        events, self._readable = self._readable, []
        return ",".join(f'{-event.code},"{event.text}"' for event in events) or '0,"No events to report"'

    @command("HEADer", "header")
    @command("VERBose", "verbose")
    def _switch(self, name: str, state: str) -> None:
        self._switches[name] = Flag().parse(state)

    @command("CONFIGuration:ANALOg:BANDWidth?")
    def _full_bandwidth(self) -> float:
        return self.hardware.bandwidth

    @command("CH#:TERmination")
    def _terminate(self, ohms: str) -> None:
        is_fifty = Choice("FIFty", "MEG").parse(ohms) == "FIF" if ohms[:1].isalpha() else decimal(ohms) < 1e3
        self.set("ohms", 50.0 if is_fifty else 1e6)

    @command("CH#:BANdwidth")
    def _limit(self, hertz: str) -> None:
        full = self.hardware.bandwidth
        wanted = full if hertz[:1].isalpha() and Choice("FULl").parse(hertz) else decimal(hertz)
        choices = [limit for limit in (20e6, 250e6, 500e6, 1e9, 2e9, 4e9) if limit < full]
        self.set("bandwidth", min([*choices, full], key=lambda limit: abs(limit - wanted)))

    @command("CH#:TERmination?", "ohms")
    @command("CH#:BANdwidth?", "bandwidth")
    def _channel_setting(self, name: str) -> float:
        return float(self.get(name))

    @command("HORizontal:MODE:SAMPLERate")
    def _set_rate(self, rate: str) -> None:
        wanted = Number(1, 1e13, 1).parse(rate)
        if self.model.startswith("MSO6"):
            self._require_manual_mode()
            wanted = min(_SERIES_RATES, key=lambda offered: abs(offered - wanted))
        self.common["rate"] = wanted

    @command("HORizontal:RECOrdlength")
    @command("HORizontal:MODE:RECOrdlength")
    def _set_length(self, points: str) -> None:
        if not self._is_3000_or_4000:
            self._require_manual_mode()
        self.common["points"] = _LENGTH.parse(points)

    def _require_manual_mode(self) -> None:
        if self.common["horizontal_mode"] != "MAN":
            raise Refusal(-221)

    @command("CH#:PRObe:GAIN")
    def _set_probe_gain(self, gain: str) -> None:
        if not self._is_3000_or_4000:
            raise Refusal(-113)
        self.probe_gain = Number(1e-4, 1e3, 1).parse(gain)

    @command("CH#:PRObe:GAIN?")
    def _probe_gain(self) -> float:
        return self.probe_gain

    @command("CH#:PROBEFunc:EXTAtten")
    def _set_attenuation(self, factor: str) -> None:
        self._attenuation = Number(1e-10, 1e10, 1).parse(factor)

    @command("TRIGger")
    def _force(self, action: str) -> None:
        Choice("FORCe").parse(action)
        self.force_trigger()

    @command("HORizontal:MODE:SAMPLERate?")
    @command("HORizontal:SAMPLERate?")
    def _rate(self) -> float:
        return self.front().rate

    @command("ACQuire:STATE")
    def _acquire(self, state: str) -> None:
        if not Flag().parse({"RUN": "ON", "STOP": "OFF"}.get(state.upper(), state)):
            self.stop()
            return
        self.triggers = 0
        self.single() if self.common["stop_after"] == "SEQ" and self.common["sweep"] == "NORM" else self.run()

    @command("ACQuire:STATE?")
    def _acquiring(self) -> bool:
        return self.phase != "stopped"

    @command("ACQuire:NUMACq?")
    def _acquisitions(self) -> int:
        return self.triggers

    @command("TRIGger:STATE?")
    def _trigger_state(self) -> str:
        word = _STATES[self.phase]
        return word if self._switches["verbose"] or word == "AUTO" else word[: 4 if word == "TRIGGER" else 3]

    def front(self) -> Acquisition:
        channel, common = self.wired, self.common
        rate = self.rate_for(10 * common["time_scale"], common["points"])
        if common["horizontal_mode"] == "MAN":
            rate = min(common.get("rate", rate), self.hardware.sample_rate)
        span = common["points"] / rate
        is_trigger_source = common["trigger_source"] == f"CH{self.binding.channel}" and channel["shown"]
        return Acquisition(
            step=channel["scale"] / _LEVELS_A_DIVISION,
            centre=channel["offset"] - channel["position"] * channel["scale"],
            start=-span * (0.5 if common["delayed"] else common["pretrigger"] / 100),
            span=span,
            rate=rate,
            bandwidth=channel["bandwidth"],
            gain=(1.0 if channel["ohms"] == 50 else 2.0) * self._attenuation / self.probe_gain,
            trigger=channel["level"] if is_trigger_source else None,
            rising=common["slope"] == "RIS",
        )

    @command("CURVe?")
    def _curve(self) -> str:
        common = self.common
        codes = self.captured(common["source"]).codes[common["first"] - 1 : common["last"]]
        signed, order = "I" in common["encoding"], "<" if common["encoding"].startswith("S") else ">"
        scaled = (codes + (0 if signed else 128)) * 256 ** (common["width"] - 1)
        return block(scaled.astype(f"{order}{'i' if signed else 'u'}{common['width']}").tobytes())

    def _field(self, name: str) -> str:
        common = self.common
        memory = self.captured(common["source"])
        front, fine = memory.front, 256 ** (common["width"] - 1)
        start = memory.start + (common["first"] - 1) / front.rate
        # The 4000 family gives the first sample's time; later ones an index, and a fraction of a sample.
        trigger = 0 if self._is_3000_or_4000 else round(-start * front.rate)
        value = {
            "BYT_Nr": common["width"],
            "BIT_Nr": 8 * common["width"],
            "NR_Pt": max(min(common["last"], points_in(front)) - common["first"] + 1, 0),
            "XINcr": 1 / front.rate,
            "XZEro": start + trigger / front.rate,
            "PT_Off": trigger,
            "YMUlt": front.step / fine,
            "YOFf": fine * ((0 if "I" in common["encoding"] else 128) - front.centre / front.step),
            "YZEro": 0.0,
        }[name]
        return str(value) if isinstance(value, int) else f"{value:.8E}"

    for _name in _FIELDS:
        command(f"WFMOutpre:{_name}?", _name)(_field)


def _spelt_out(word: str) -> str:
    typed = word.upper()
    fits = (m for m in _MNEMONICS if m.upper().startswith(typed) and typed.startswith(short_form(m)))
    return max(fits, key=lambda mnemonic: len(short_form(mnemonic)), default=word)
