import pytest

from stressbench.instruments.link import BadReply
from stressbench.instruments.replies import numbers
from stressbench.testing.smu import PulsingSmuContract, SmuContract

SMUS = ["keithley-2400", "keithley-2450", "keithley-2600b", "keysight-b2900"]


class TestSmus(SmuContract):
    @pytest.fixture(params=SMUS)
    def driver(self, request):
        return request.param


class TestOtherDialects(SmuContract):
    """The 2600A's error replies differ from the 2600B's, and the B1500A has a language of its own."""

    @pytest.fixture(params=["keithley-2600a", "keysight-b1500"])
    def driver(self, request):
        return request.param

    def wire(self, driver, *arguments, **binding):
        if driver == "keysight-b1500" and binding.get("interlock"):
            pytest.skip("a B1500A's interlock can't be read, so a station that names it is refused")
        return super().wire(driver, *arguments, **binding)


class TestPulses(PulsingSmuContract):
    @pytest.fixture(params=["keithley-2600b", "keysight-b2900"])
    def driver(self, request):
        return request.param


def test_an_arm_count_left_on_the_b2900_repeats_no_pulse():
    wired, edges = TestPulses().pulsed("keysight-b2900")
    wired.instrument.command(":ARM1:ALL:COUN 5")
    wired.instrument.pulse_voltage(4, limit=0.1, width=0.005)
    assert [volts for _, volts in edges] == [4, 1]


def answering(driver, question, reply):
    """An SMU at 7 V that gives this literal reply to its measuring command."""
    smu = SmuContract().wire(driver).instrument
    smu.source_voltage(7, limit=1e-4)
    ask = smu.link.ask
    smu.link.ask = lambda sent: reply if sent == question else ask(sent)
    return smu


K2450 = ':READ? "defbuffer1",SOUR,READ;:SOUR:VOLT:ILIM:TRIP?'
B2900 = ":OUTP1:ON:AUTO 0;:MEAS? (@1)"
K2600 = "local i,v=smua.measure.iv() print(v,i,status.measurement.instrument.smua.condition)"


@pytest.mark.parametrize(
    ("driver", "question", "reply", "current", "flag"),
    [
        ("keithley-2400", ":READ?", "+7.000000E+00,+1.234567E-12,+2.150800E+04", 1.234567e-12, None),
        ("keithley-2400", ":READ?", "+3.000000E-01,+1.000000E-04,+2.151600E+04", None, "compliance"),
        ("keithley-2400", ":READ?", "+3.000000E-01,+1.050000E-06,+8.704400E+04", None, "compliance"),
        ("keithley-2400", ":READ?", "+7.000000E+00,+9.900000E+37,+2.150900E+04", None, "overflow"),
        ("keithley-2450", K2450, "7.000000E+00,-4.500000E-11;0", -4.5e-11, None),
        ("keithley-2450", K2450, "7.000000E+00,9.9e+37;0", None, "overflow"),
        ("keithley-2600b", K2600, "7.00000e+00\t9.91000e+37\t0.00000e+00", None, "overflow"),
        ("keithley-2600b", K2600, "1.00000e-01\t1.00000e-04\t2.00000e+00", None, "compliance"),
        ("keysight-b2900", B2900, "+7.000000E+00,+1.000001E-06,+8.000000E+00", 1.000001e-6, None),
        ("keysight-b2900", B2900, "+7.000000E+00,+1.000001E-06,+4.000000E+00", None, "compliance"),
        ("keysight-b2900", B2900, "+7.000000E+00,+1.000001E-06,+8.192000E+03", None, "overflow"),
    ],
)
def test_literal_replies(driver, question, reply, current, flag):
    found = answering(driver, question, reply).measure()
    assert (found.current, found.flag) == (current, flag)


def test_the_2400_is_ramped_down_and_read_back_on_the_wire():
    smu = SmuContract().wire("keithley-2400").instrument
    smu.source_voltage(1.5, limit=1e-4)
    sent = []
    smu.link.trace = lambda way, data: sent.append(data.decode().strip()) if way == ">" else None
    smu.off()
    state = ":SOUR:VOLT?;:SOUR:CURR?;:SENS:CURR:PROT?;:SENS:VOLT:PROT?;:SOUR:FUNC?;:OUTP?"
    assert sent == [
        *(state, ":SOUR:VOLT 1", ":SYST:ERR?", ":SOUR:VOLT 0.5", ":SYST:ERR?", ":SOUR:VOLT 0", ":SYST:ERR?"),
        *(":OUTP OFF", ":SYST:ERR?", state),
    ]


@pytest.mark.parametrize("reply", ["", "1,2", "1,2,3,4", "1,nan,3", "1,1_0,3", "1,2e,3", "1,\xff2,3"])
def test_a_reply_of_the_wrong_shape_is_no_number(reply):
    with pytest.raises(BadReply):
        numbers(reply, 3)
