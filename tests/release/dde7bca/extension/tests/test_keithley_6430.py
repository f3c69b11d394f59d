import pytest

from stressbench.testing.smu import SmuContract


class TestKeithley6430(SmuContract):
    @pytest.fixture
    def driver(self):
        return "keithley-6430"
