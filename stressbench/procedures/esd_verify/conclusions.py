"""What verifications come to: one is a certificate, and several are a history."""

from collections.abc import Sequence

from stressbench.procedures.esd_verify import certificate, drift
from stressbench.procedures.esd_verify.outcome import Verification
from stressbench.procedures.esd_verify.recipe import VerifyRecipe
from stressbench.report.page import Heading
from stressbench.runfile.reader import RunFile
from stressbench.runner.procedure import Conclusion, Verdict


def conclude(runs: Sequence[tuple[RunFile, VerifyRecipe]]) -> Conclusion:
    history = [Verification(*pair) for pair in sorted(runs, key=lambda pair: pair[0].header["created_utc"])]
    latest = history[-1]
    if len(history) == 1:
        return Conclusion(
            latest.verdict, certificate.summary(latest), certificate.evidence(latest), latest.to_dict()
        )
    verdicts = {each.verdict for each in history}
    verdict: Verdict | None = "fail" if "fail" in verdicts else "pass" if verdicts == {"pass"} else None
    series = drift.series_of(history)
    evidence = [
        *drift.evidence(history, series),
        Heading(f"The latest verification: {latest.run.path.name}"),
        *certificate.summary(latest),
        *certificate.evidence(latest),
    ]
    keys = latest.to_dict() | {
        "sure": _is_sure(history) if verdict else None,
        "history": [
            {"run_file": str(each.run.path), "utc": each.run.header["created_utc"], "verdict": each.verdict}
            | each.to_dict()
            for each in history
        ],
        "drift": [each.to_dict() for each in series],
    }
    return Conclusion(verdict, drift.summary(history, series), evidence, keys)


def _is_sure(history: Sequence[Verification]) -> bool:
    failed = [each for each in history if each.verdict == "fail"]
    return any(not each.doubts for each in failed) if failed else not any(each.doubts for each in history)
