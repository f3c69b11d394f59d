r"""Small made-up lots against R's survreg. The tests need neither R nor the published data sets.

The expected values are what R 4.2.2 with survival 3.5.3 printed for:

    library(survival); options(digits=12); tight <- list(rel.tolerance=1e-12)
    show <- function(f) cat(coef(f), f$scale, f$loglik[2], sqrt(diag(vcov(f))), "\n")

    t <- c(212,340,415,498,561,640,702,810,900,900,900,900); s <- c(1,1,1,0,1,1,1,1,0,0,0,0)
    for (d in c("weibull","lognormal","exponential","gaussian","extreme"))
      show(survreg(Surv(t,s)~1, dist=d, control=tight))

    l <- c(NA,48,168,500,1000); u <- c(48,168,500,1000,NA); n <- c(1,2,5,6,63)
    for (d in c("weibull","lognormal"))
      show(survreg(Surv(l,u,type="interval2")~1, weights=n, dist=d, control=tight))

    t <- c(820,1500,2000,2000,150,410,660,900,95,180,260,505,12,31,44,90); s <- c(1,1,0,0,rep(1,12))
    c <- rep(c(125,125,175,175),each=4); v <- rep(c(5,6,5,6),each=4)
    for (d in c("weibull","lognormal"))
      show(survreg(Surv(t,s)~I(1/(8.617333262e-5*(c+273.15)))+log(v), dist=d, control=tight))
"""

import math

import numpy as np
import pytest
from life_engine_lots import INF, rows, timed

from stressbench.analysis.life.fit import fit_life

TIMED = rows(*((t, t, 1) for t in (212, 340, 415, 561, 640, 702, 810)), (498, INF, 1), (900, INF, 4))
READOUTS = rows((0, 48, 1), (48, 168, 2), (168, 500, 5), (500, 1000, 6), (1000, INF, 63))
CELLS = timed(
    [820, 1500, INF, INF, 150, 410, 660, 900, 95, 180, 260, 505, 12, 31, 44, 90],
    end=2000,
    celsius=np.repeat([125.0, 125, 175, 175], 4),
    volts=np.repeat([5.0, 6, 5, 6], 4),
)
LAWS = {"celsius": "arrhenius", "volts": "power"}

# R's lines: the coefficients, the scale, the log-likelihood, then the errors of the coefficients and ln scale
SURVREG = [
    (TIMED, "weibull", "6.7939969507 0.46757919057 -54.1352664252 0.183350127272 0.332190720205"),
    (TIMED, "lognormal", "6.59808959282 0.652502688302 -53.9307575143 0.215687745658 0.288961382526"),
    (TIMED, "exponential", "7.01314436566 1 -56.0920105596 0.377964473009"),
    (TIMED, "normal", "756.639426549 342.882823083 -54.6308026654 113.072962935 0.291092100398"),
    (TIMED, "sev", "879.044756522 272.596365878 -55.3291157795 106.310536807 0.324510365061"),
    (READOUTS, "weibull", "8.70109037885 1.1169133839 -53.2773136095 0.593565526041 0.277953283827"),
    (READOUTS, "lognormal", "8.88187497635 2.16444240203 -53.3518323138 0.670262558979 0.244597696962"),
    (
        CELLS,
        "weibull",
        "1.49364851566 0.712634476 -8.90317002371 0.569563912354 -89.8324655881 "
        "3.41651834969 0.100390462281 1.78097415648 0.209994973617",
    ),
    (
        CELLS,
        "lognormal",
        "1.19421219032 0.728360016002 -9.16600369949 0.679727335565 -89.8432807901 "
        "4.28543509036 0.107825374722 1.92313578962 0.190320924589",
    ),
]


@pytest.mark.parametrize(("data", "dist", "printed"), SURVREG, ids=range(len(SURVREG)))
def test_matches_survreg(data, dist, printed):
    laws = LAWS if data.stresses else {}
    names = ["intercept", *laws] if laws else ["eta" if dist in ("weibull", "exponential") else "mu"]
    numbers = map(float, printed.split())
    values = {name: next(numbers) for name in names}
    scale, log_likelihood = next(numbers), next(numbers)
    errors = {name: next(numbers) for name in names}
    if "eta" in values:
        values["eta"] = math.exp(values["eta"])
        errors["eta"] *= values["eta"]
    if dist != "exponential":
        shape, value = ("beta", 1 / scale) if dist == "weibull" else ("sigma", scale)
        values[shape], errors[shape] = value, value * next(numbers)

    fit = fit_life(data, dist, laws)
    assert fit.values == pytest.approx(values, rel=1e-6)
    assert fit.standard_errors == pytest.approx(errors, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-7)
