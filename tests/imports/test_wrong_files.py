"""A file that a command can't use is named for what it is."""

import pytest
from made_stdf import lot, part
from rehearsal import ROOT

IMPORT = "import tddb {} --breakdown-current 1e-5 --out OUT"


@pytest.mark.parametrize(
    ("command", "file", "taker"),
    [
        ("analyze {}", "recipes/tddb.yaml", "run"),
        ("analyze {}", "recipes/data/tddb-logs/C1_7V_125C.csv", "import tddb"),
        ("analyze {}", "recipes/data/readout-24h.csv", "readout"),
        ("life {}", "a.stdf", "readout"),
        ("waveform show {}", "a.stdf", "readout"),
        ("check {} --station tddb", "recipes/data/hbm-1kv.csv", "waveform show"),
        (IMPORT, "recipes/data/temperature-cycles.csv", "life"),
        (IMPORT, "stations.yaml", "doctor"),
        (IMPORT, "drift.csv", "drift"),
    ],
)
def test_the_message_names_the_command_that_takes_it(cli, tmp_path, command, file, taker):
    (tmp_path / "a.stdf").write_bytes(lot(part("A")))
    (tmp_path / "drift.csv").write_text(
        "Serial,0 h,168 h,500 h\nA,0.41,0.42,0.44\nB,0.4,0.43,0.45\n", "utf-8"
    )
    path = ROOT / file if (ROOT / file).exists() else tmp_path / file
    outcome = cli(*({"{}": path, "OUT": tmp_path / "a.run"}.get(word, word) for word in command.split()))
    assert outcome.status == 2 and outcome.err.count("seems to be") == 1
    assert f"Use `stressbench {taker} " in outcome.err


def test_a_fault_in_the_right_kind_of_file_gets_no_guess(cli, tmp_path):
    (path := tmp_path / "r.yaml").write_text("procedure: tddb\n", "utf-8")
    outcome = cli("check", path, "--station", "tddb")
    assert outcome.status == 2 and "seems to be" not in outcome.err
    rows = "".join(f"{time},{'oops' if time == 9 else 2e-9 + time * 1e-12}\n" for time in range(1, 30))
    (path := tmp_path / "log.csv").write_text(f"Time (s),Current (A)\n{rows}", "utf-8")
    outcome = cli("import", "tddb", path, "--breakdown-current", "1e-5", "--out", tmp_path / "a.run")
    assert "row 10" in outcome.err and "seems to be" not in outcome.err
