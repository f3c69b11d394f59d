"""What verifications come to: one is a certificate, and several are a history."""

from collections.abc import Sequence
from dataclasses import replace

from stressbench.procedures.esd_verify import certificate, drift
from stressbench.procedures.esd_verify.outcome import Verification
from stressbench.procedures.esd_verify.recipe import VerifyRecipe
from stressbench.report.page import Heading
from stressbench.results.conclusion import Conclusion, Overview
from stressbench.results.pooling import run_prefixes
from stressbench.results.verdict import headline, verdict_of
from stressbench.runfile.reader import RunFile


def conclude(runs: Sequence[tuple[RunFile, VerifyRecipe]]) -> Conclusion:
    history, prefixes = [Verification(*pair) for pair in runs], run_prefixes([run for run, _ in runs])
    requirements = [
        requirement for check in history for requirement in check.requirements(prefixes[check.run])
    ]
    latest, failed = history[-1], sum(check.verdict == "fail" for check in history)
    overview = Overview(
        f"{latest.recipe.model} tester verification", latest.recipe.check_name, "", latest.result
    )
    if len(history) == 1:
        summary, evidence = certificate.summary(latest), certificate.evidence(latest)
        return Conclusion.of(requirements, summary, evidence, latest.to_dict(), overview)
    series = drift.series_of(history)
    evidence = [
        *drift.evidence(history, series),
        Heading(f"The latest verification: {latest.run.path.name}"),
        headline(latest.requirements(), latest.result),
        *certificate.summary(latest),
        *certificate.evidence(latest),
    ]
    keys = latest.to_dict() | {
        "sure": _is_sure(history)
        if verdict_of(requirements) or any(check.doubts for check in history)
        else None,
        "history": [
            {
                "run_file": str(verification.run.path),
                "utc": verification.run.header["created_utc"],
                "verdict": verification.verdict,
            }
            | verification.to_dict()
            for verification in history
        ],
        "drift": [line.to_dict() for line in series],
    }
    overview = replace(
        overview,
        result=f"{failed or 'None'} of the {len(history)} verifications failed. The latest: {latest.result}",
    )
    return Conclusion.of(requirements, drift.summary(history, series), evidence, keys, overview)


def _is_sure(history: Sequence[Verification]) -> bool:
    failed = [verification for verification in history if verification.verdict == "fail"]
    return (
        any(not verification.doubts for verification in failed)
        if failed
        else not any(verification.doubts for verification in history)
    )
