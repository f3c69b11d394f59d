"""A simulated 6430. It shares nothing with the driver, so that it can catch the driver's mistakes."""

from typing import Any

from stressbench.extend import Choice, Drive, Flag, Number, Refusal, ScpiTwin, Setting, command

_ELEMENT = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_NOT_A_NUMBER = 9.91e37


class Keithley6430Twin(ScpiTwin):
    own_faults = frozenset({"interlock-open"})
    settings = (
        Setting(":SOURce1:FUNCtion[:MODE]", "forces", Choice("VOLTage", "CURRent")),
        Setting(":SOURce1:VOLTage[:LEVel]", "VOLT", Number(-210, 210, 0)),
        Setting(":SOURce1:CURRent[:LEVel]", "CURR", Number(-0.105, 0.105, 0)),
        Setting(":SOURce1:VOLTage:RANGe", "VOLT range", Number(-210, 210, 21)),
        Setting(":SOURce1:CURRent:RANGe", "CURR range", Number(-0.105, 0.105, 105e-6)),
        Setting("[:SENSe1]:CURRent:PROTection[:LEVel]", "limit on VOLT", Number(0, 0.105, 105e-6)),
        Setting("[:SENSe1]:VOLTage:PROTection[:LEVel]", "limit on CURR", Number(0, 210, 21)),
        Setting(":OUTPut1[:STATe]", "on", Flag()),
        Setting(":OUTPut1:INTerlock:STATe", "interlock enabled", Flag()),
    )

    def identity(self) -> str:
        return f"KEITHLEY INSTRUMENTS INC.,MODEL 6430,{self.serial_number},SIMULATED"

    def reset(self) -> None:
        super().reset()
        self._output = self.bench.circuit.source(next(iter(self.roles)))
        self._elements = {"VOLT", "CURR", "RES", "TIME", "STAT"}
        self._drive()

    def set(self, name: str, value: Any) -> None:
        super().set(name, value)
        self._drive()

    def faults_changed(self) -> None:
        self._drive()

    def _drive(self) -> None:
        if self.get("interlock enabled") and not self.interlock_closed:
            super().set("on", False)
        forces = self.get("forces")
        drive = Drive(forces, self.get(forces), self.get(f"limit on {forces}"))
        self.bench.circuit.drive(self._output, drive if self.get("on") else None)

    @command("[:SENSe1]:FUNCtion[:ON]")
    def _sense(self, first: str, *more: str) -> None:
        for function in (first, *more):
            Choice("VOLTage", "CURRent", "RESistance").parse(function.strip("\"'"))

    @command(":FORMat:ELEMents")
    def _choose_elements(self, first: str, *more: str) -> None:
        self._elements = {_ELEMENT.parse(element) for element in (first, *more)}

    @command(":OUTPut1:INTerlock:TRIPped?")
    def _may_be_on(self) -> bool:
        return self.interlock_closed

    @command(":READ?")
    def _reading(self) -> list[float]:
        if not self.get("on"):
            raise Refusal(803, "Not permitted with OUTPUT off")
        self.bench.wait(1 / 60)
        volts, amperes = self.bench.circuit.measure(self._output)
        values = {"VOLT": volts, "CURR": amperes, "RES": _NOT_A_NUMBER, "TIME": self.bench.now}
        values["STAT"] = 8.0 * self._output.limited
        return [value for element, value in values.items() if element in self._elements]
