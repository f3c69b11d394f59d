import pytest

from stressbench.testing.switch import SwitchContract


class TestSwitches(SwitchContract):
    @pytest.fixture(params=["keithley-707b", "keithley-3706a", "keysight-b2200"])
    def driver(self, request):
        return request.param


@pytest.mark.parametrize(
    ("reply", "closed"),
    [
        ("nil", set()),
        ("1101;1102", {"1101", "1102"}),
        ("1A01,2B08", {"1A01", "2B08"}),
        ("3003(3033);1001", {"3003", "1001"}),
    ],
)
def test_literal_replies(reply, closed):
    switch = SwitchContract().wire("keithley-3706a").instrument
    switch.link.ask = {'print(channel.getclose("allslots"))': reply}.get
    assert switch.closed() == closed
