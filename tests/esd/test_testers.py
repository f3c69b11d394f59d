import json

import pytest
from rehearsal import ROOT

from stressbench.core.clock import Clock
from stressbench.core.documents import Document
from stressbench.core.errors import InputError, InstrumentError, LimitError
from stressbench.core.stations import StationSource
from stressbench.instruments.esd_tester.role import Zap
from stressbench.instruments.profile import match_reply
from stressbench.instruments.rig import Rig
from stressbench.testing.esd_tester import ZAP, EsdTesterContract

PROFILES = ROOT / "recipes" / "profiles"


def station(driver, profile, **binding):
    tester = {"driver": driver, "profile": "own.yaml", "resource": "GPIB0::7::INSTR"} | binding
    text = json.dumps(
        {"stations": {"own": {"instruments": {"tested": {"limits": {"voltage": "1 kV"}} | tester}}}}
    )
    return StationSource.from_document(
        Document("stations", text, None, {"own.yaml": profile.encode()}), "own"
    )


class TestTesters(EsdTesterContract):
    @pytest.fixture(params=["hbm-profile", "cdm-profile"])
    def driver(self, request):
        return request.param

    def station(self, driver, binding):
        return station(
            driver, (PROFILES / f"example-{driver[:3]}.yaml").read_text(encoding="utf-8"), **binding
        )


def tester_with(old, new):
    text = (PROFILES / "example-hbm.yaml").read_text(encoding="utf-8")
    assert old in text
    return Rig(station("hbm-profile", text.replace(old, new)), Clock())["tested"]


tester_with.__test__ = False


def test_a_pulse_on_the_wire():
    tester = TestTesters().wire("hbm-profile").instrument
    tester.off()
    sent = []
    tester.link.trace = lambda way, data: sent.append(data.decode().strip()) if way == ">" else None
    tester.fire_all([Zap(-750.0, "A7", ["1", "14"])])
    assert [line for line in sent if line != ":SYST:ERR?"] == [
        *(":ROUT:PULS A7,1,14", ":PULS:VOLT -750", ":PULS:VOLT?"),
        *(":ARM ON", ":ARM?", ":PULS:VOLT?", ":PULS:FIRE?", ":ARM OFF", ":ARM?"),
    ]


def test_a_pulse_whose_reply_is_lost_is_not_sent_again():
    wired = TestTesters().wire("hbm-profile")
    twin = wired.bench.twins["tested"]
    respond = twin.respond
    twin.respond = lambda message: respond(message)[: 0 if b"FIRE" in message else None]
    with pytest.raises(InstrumentError, match="not sent again"):
        wired.instrument.fire_all([ZAP])
    assert (wired.bench.parts.fired, twin.armed) == (1, False)


def test_what_the_tester_refuses_is_raised():
    tester = TestTesters().wire("hbm-profile").instrument
    with pytest.raises(InstrumentError, match=r"refused ':ROUT:PULS 3,3'.*Settings conflict"):
        tester.aim(Zap(500.0, "3", ["3"]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{volts:.0f}", "{volt}", r"line 9: commands.level: .*Did you mean 'volts'"),
        ("{volts:.0f}", "1000", r"line 9: .*must send \{volts\}"),
        ("{volts:.0f}", "{magnitude}", r"line 9: .*\{polarity\}"),
        ("{volts:.0f}", "{polarity},{magnitude}", r"line 9: .*negative, positive under `words`"),
        ("{volts:.0f}", "{volts:>900}", r"line 9: .*not a format"),
        ("{volts:.0f}", "{volts.real}", r"line 9: .*not part of a placeholder"),
        ('":ARM ON"', r'":ARM ON\n:PULS:FIRE?"', r"line 13: .*one line"),
        ("  disarm:", "  disarn:", r"line 16: .*Did you mean 'disarm'"),
        ('  disarm: ":ARM OFF"\n', "", r"line 8: .*'disarm' is missing"),
        ('yes: "1", no: "0"', 'reply: "1"', r"line 14: .*`yes` and `no`"),
        ('reply: "{volts}"', 'reply: "*"', r"line 10: .*where \{volts\} stands"),
        ("SIM-HBM", "{model}", r"line 5: .*any instrument's answer"),
    ],
)
def test_a_slip_in_a_profile_is_traced_to_its_line(old, new, message):
    with pytest.raises(InputError, match=f"own.yaml, {message}"):
        tester_with(old, new)


def test_a_format_that_would_change_the_level_is_refused():
    tester = tester_with("{volts:.0f}", "{kilovolts:.0f}")
    tester.check_zap(Zap(1000.0))
    with pytest.raises(LimitError, match=r"would send 0\.75 as 1"):
        tester.check_zap(Zap(750.0))


def test_a_profile_gives_the_testers_own_words_and_channels():
    own = "words: {positive: P, negative: N}\nchannels: {A1: 17, B2: 40, B3: 41}\npin_separator: ' '\n"
    tester = tester_with(
        'commands:\n  level: ":PULS:VOLT {volts:.0f}"',
        own + 'commands:\n  level: ["POL {polarity}", "V {magnitude:05.0f}"]',
    )
    assert tester.lines("level", polarity="negative", magnitude=250.0) == ["POL N", "V 00250"]
    assert tester.lines("route", pin="A1", returns=["B2", "B3"]) == [":ROUT:PULS 17,40 41"]
    with pytest.raises(LimitError, match="Pin C9 has no entry"):
        tester.check_zap(Zap(500.0, "C9", ["A1"]))


@pytest.mark.parametrize(
    ("pattern", "reply", "found"),
    [
        ("V={volts} V", "v=-1.5E3 V", {"volts": "-1.5E3"}),
        ("V={volts} V", "V=OVER V", None),
        ("0,*", '0,"No error"', {}),
        ("0,*", '10,"Fault"', None),
        ("(a+)+", "aaaa", None),
    ],
)
def test_reply_patterns(pattern, reply, found):
    assert match_reply(pattern, reply, ["volts"]) == found
