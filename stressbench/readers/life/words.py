"""The headers and words that life data come with. Case, spaces and punctuation don't matter."""

import re

from stressbench.core.constants import HOURS_PER_YEAR, SECONDS_PER_HOUR
from stressbench.readers.headers import Column, plain


def as_words(listed: str) -> tuple[str, ...]:
    return tuple(plain(word) for word in listed.split(","))


READOUT = as_words(
    "readout, readout time, readout hours, readpoint, read time, inspection, inspection time, checkpoint,"
    "판독 시간, 측정 시간, 검사 시간, 관측 시간"
)
USUAL_READOUTS = (0, 24, 48, 72, 96, 100, 168, 200, 250, 300, 336, 500, 504, 750, 1000, 1008, 1500, 2000)
FAILURE_TIME = as_words(
    "ttf, ttf hrs, tbd, ttbd, tf, tfail, time to failure, time to fail, time to breakdown,"
    "time of failure, failed at, failure time, failure times, fail time, failure hours, breakdown time,"
    "hours to failure, hours to fail, cycles to failure, cycles to fail, time failed, nf, first bad,"
    "first fail, 고장 시간, 파괴 시간, ausfallzeit, ausfallzeitpunkt"
)
TIME = (
    READOUT
    + FAILURE_TIME
    + as_words(
        "time, times, hours, hour, hrs, hr, h, cycles, cycle, kcycles, seconds, sec, minutes, min, days,"
        "weeks, months, years, km, miles, mileage, time to event, event time, duration, life, lifetime, age,"
        "elapsed, elapsed time, elapsed hours, test time, test hours, test duration, stress time,"
        "stress hours, run time, operating hours, hours on test, time on test, cycles on test,"
        "stress duration, stress cycles, number of cycles, survival time, state end time, time to f or s,"
        "time upper, upper time, 시간, 수명, 시험 시간, 경과 시간, 동작 시간, 사이클, 사이클 수, zeit, dauer,"
        "lebensdauer, laufzeit, prüfdauer, prüfzeit, zeit in stunden, stunden, zyklen"
    )
)
LAST_GOOD = as_words(
    "time lower, lower time, last good, last good time, last pass, last ok, last inspected, last inspection,"
    "previous readout, last readout, 마지막 정상 시간"
)
ENTRY = as_words(
    "entry, entry time, entry age, entry hours, entry cycles, age at entry, time of entry, late entry,"
    "delayed entry, left truncation, left truncation time, truncation time, truncated at, observed from"
)
START = as_words(
    "start, start time, interval start, from, lower, lower bound, left, tl, t lower, hours lower, hours l,"
    "previous, 시작, 시작 시간, 하한, von"
)
END = as_words(
    "end, end time, interval end, to, upper, upper bound, right, tr, t upper, hours upper, hours u, 종료,"
    "종료 시간, 끝, 상한, bis"
)
SURVIVOR_TIME = as_words(
    "suspension time, suspension times, censoring time, censor time, censored time, censored times,"
    "survivor time, survivor times, removed at, suspended at, censored at, 중단 시간, 관측 중단 시간"
)

# Under these headers, statistics programs write TRUE for a failure.
EVENT_STATUS = as_words("status, state, category, 상태, zustand")
CENSORING = as_words("censor, censoring, censor flag, censoring flag, censoring indicator")
STATUS = (
    EVENT_STATUS
    + CENSORING
    + as_words(
        "result, outcome, verdict, state f or s, f or s, f/s, pass/fail, p/f, test result, type, event type,"
        "censoring type, censor code, cens, 결과, 시험 결과, 판정, 구분, ergebnis, befund"
    )
)
FAILED_FLAG = as_words(
    "event, observed, failed, fail, failure, broken, broke down, breakdown, dead, died, rejected, uncensored,"
    "고장, 불량, ausgefallen, ausfall, defekt"
)
SURVIVED_FLAG = as_words(
    "censored, right censored, suspended, suspension, survived, survivor, alive, pass, passed, ok, running,"
    "still running, working, not failed, runout, 관측 중단, 중도 절단, 합격, 생존, zensiert, bestanden,"
    "überlebt"
)
COUNT_OR_SERIAL = as_words("n, number, units, devices")
_UNIT_COUNTS = tuple(
    plain(form.format(noun))
    for form in ("number of {}s", "no of {}s", "# of {}s", "# {}s", "num {}s", "n {}s", "{} count", "{} qty")
    for noun in (
        "unit",
        "part",
        "device",
        "sample",
        "dut",
        "item",
        "specimen",
        "piece",
        "chip",
        "die",
        "case",
    )
)
COUNT = (
    COUNT_OR_SERIAL
    + _UNIT_COUNTS
    + as_words(
        "count, counts, cnt, quantity, qty, pcs, pieces, freq, frequency, number in state, number in group,"
        "multiplicity, n obs, observations, number of observations, cases"
    )
    + as_words("수량, 개수, 빈도, 도수, anzahl, stück, stückzahl, häufigkeit")
)
# Units in the row beside a status, and otherwise the failures at that time.
EVENTS = as_words("n events, n event, num events, number of events, no of events, event count, events")
WEIGHT = as_words("weight, weights, wt, num, amount, total, ea, 대수")  # counts of units only if they look it
SERIAL = as_words("serial, serial number, serial no, sn, unit, unit id, dut, dut id, 시료 번호")
MODE = as_words(
    "mode, failure mode, fail mode, mechanism, failure mechanism, cause, 고장 모드, 모드, 고장 원인,"
    "ausfallart, ausfallursache"
)
LOT = as_words(
    "lot, lot id, lot no, lot #, lot number, lot name, batch, wafer lot, group, cell, leg, 로트,"
    "로트 번호, 롯트, los, charge nr"
)

TOTAL_FAILURES = as_words("total failures, total failed, total fails, total rejects, 총 고장 수, 총 불량 수")
CUMULATIVE = as_words(
    "cumulative failures, cumulative failed, cumulative fails, cum failures, cum fails, cum fail,"
    "failures to date, 누적 고장 수, 누적 불량 수"
)
FAILURES = (
    TOTAL_FAILURES
    + CUMULATIVE
    + as_words(
        "failures, fails, failed, fail, rejects, rej, failures found, new failures, number failed, no failed,"
        "# failed, # failures, # fails, n failed, num failed, num failures, n failures, number of failures,"
        "no of failures, failure count, fail count, units failed, failed units, qty failed, fail qty, 고장,"
        "고장 수, 고장 개수, 고장 수량, 불량, 불량 수, 불량 수량, fail/ss, rej/ss, ng, ausfälle"
    )
)
UNITS = _UNIT_COUNTS + as_words(
    "units on test, on test, at risk, number at risk, units at risk, n at risk, n risk, sample size,"
    "samples, ss, tested, n tested, units tested, number tested, qty tested, total units, units,"
    "devices, parts, duts, n, quantity, qty, qty in, count, 시료 수, 시료, 샘플 수,"
    "표본 수, 투입 수, 투입 수량, 시험 수량, 수량, anzahl, stückzahl, prüflinge"
)
TAKEN_OFF = as_words("removed, units removed, number removed, withdrawn, pulled, 제거, 제거 수")
REMOVED = TAKEN_OFF + as_words(
    "suspended, suspensions, censored, number censored, n censored, n censor, 중단 수, 관측 중단 수"
)
REMAINING = as_words(
    "remaining, units remaining, survivors, surviving, survived, passed, pass, 생존 수, 잔존 수"
)
PASSED = as_words(
    "passed, pass, passes, good, good units, units passed, number passed, n passed, qty passed,"
    "pass qty, qty out, pass count, 합격 수, 양품 수"
)
STRESS = as_words(
    "temperature, temp, stress temp, stress temperature, tj, ta, voltage, stress voltage, humidity, rh,"
    "field, stress, 온도, 시험 온도, 전압, 습도, temperatur, spannung"
)
CONDITION = STRESS + as_words("current, condition, product, device, wafer, 조건")

FAILED_WORDS = as_words(
    "f, fail, failed, failure, fails, exact, event, dead, broken, breakdown, bd, ng, nok, reject,"
    "uncensored, bad, hbd, 고장, 불량, 실패, 파괴, 불합격, ausfall, ausgefallen, defekt, nio"
)
SURVIVED_WORDS = as_words(
    "s, c, p, rc, susp, suspend, suspended, suspension, survive, survived, survivor, surviving, censor,"
    "censored, right, right censored, pass, passed, ok, good, alive, running, working, removed, withdrawn,"
    "still running, intact, unfailed, no failure, no fail, not failed, 정상, 양품, 양호, 합격, 생존, 중단,"
    "관측 중단, 중도 절단, 미고장, 시험 종료, did not fail, no failure found, no bd, no breakdown, runout,"
    "still working, operating, in test, end of test, test ended, zensiert, intakt, io, bestanden, überlebt"
)
INTERVAL_WORDS = as_words("i, ic, interval, interval censored, 구간, 구간 관측 중단")
LEFT_WORDS = as_words("l, lc, left, left censored")
TRUE_WORDS = as_words("1, true, t, yes, y, 예, 참, 유, wahr, ja, vrai")
FALSE_WORDS = as_words("0, false, no, n, 아니오, 아니요, 거짓, 무, falsch, nein, faux")
TRUE_OR_FALSE = frozenset(as_words("true, false, 참, 거짓, wahr, falsch, vrai, faux"))
TICKS = ("x", "✓", "✔")

# For finding the header row. A word such as "failed" is no help there, since rows of data hold it too.
HEADERS = frozenset(
    (TIME + LAST_GOOD + START + END + SURVIVOR_TIME + STATUS + FAILED_FLAG + SURVIVED_FLAG)
    + (COUNT + MODE + LOT + FAILURES + UNITS + REMOVED + REMAINING + SERIAL + ENTRY)
).difference(FAILED_WORDS, SURVIVED_WORDS, LEFT_WORDS, FALSE_WORDS)

TIME_UNITS = {
    word: unit
    for unit, spellings in {
        "s": "s, sec, secs, second, seconds, 초",
        "min": "min, mins, minute, minutes, 분",
        "h": "h, hr, hrs, hour, hours, 시간, std, stunden",
        "days": "d, day, days, 일, tage",
        "weeks": "wk, week, weeks",
        "months": "month, months",
        "years": "y, yr, yrs, year, years, 년",
        "cycles": "cyc, cycle, cycles, 사이클, 회, zyklen",
        "kcycles": "kcycles",
        "km": "km",
        "miles": "miles",
    }.items()
    for word in as_words(spellings)
}
TIME_UNIT = "|".join(sorted(TIME_UNITS, key=len, reverse=True))  # for regular expressions
HOLDS_A_TIME = re.compile(rf"\d\s*k?\s*(?:{TIME_UNIT})\b", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"[fpnuμmkMG]?(?:V|A|W|Ω|[Oo]hms?|[Hh]z)|[nuμmc]m|°.|%|eV")
HOURS_IN = {
    "s": 1 / SECONDS_PER_HOUR,
    "min": 1 / 60,
    "h": 1,
    "days": 24,
    "weeks": 168,
    "months": HOURS_PER_YEAR / 12,
    "years": HOURS_PER_YEAR,
}


def in_time_unit(column: Column) -> bool:
    return plain(column.unit or "") in TIME_UNITS


def in_other_unit(column: Column) -> bool:
    """`Min (V)` is no time, and `Frequency (MHz)` no count."""
    return bool(column.unit and _OTHER_UNIT.fullmatch(column.unit))
