"""Cubic equations in one, two and three dimensions: our schemes, and XMDS2."""

from typing import Any

import numpy as np

from sselib._checks import Array

from . import xmds
from .problems import Case, cases
from .race import race

SCHEMES = ["SEXP", "SPLIT", "STRANG"]
ANSWERS = ["mass", "quartic", "mass_stderr", "quartic_stderr"]


def _answers(case: Case, scheme: str) -> Array:
    """The means of ∫|u|² and ∫|u|⁴, above their standard errors."""
    quartic = {"quartic": lambda u: case.problem.grid.integrate(abs(u) ** 4)}
    result = case.run(scheme, ["mass", quartic], workers=None)
    return np.reshape([result[name].item() for name in ANSWERS], (2, 2))


def _require_agreement(title: str, case: Case, answers: dict[str, Array]) -> None:
    """Stop unless all have solved the same problem.

    The splittings keep the mass law, while SEXP shares XMDS2's bias. The mass would not show a
    wrong nonlinearity, but ∫|u|⁴ does.
    """
    peer = answers.get("XMDS2", answers["SEXP"])
    for scheme in SCHEMES:
        means, errors = answers[scheme]
        wanted, doubts = peer.copy()
        if scheme != "SEXP":
            wanted[0] = case.exact_mass
            doubts[0] = 1e-10 * case.exact_mass
        if not (abs(means - wanted) <= 4 * np.hypot(errors, doubts)).all():
            raise SystemExit(f"{title}: {scheme} finds {means} ± {errors}, not {wanted} ± {doubts}")


def _race(title: str, case: Case, rounds: int, with_peer: bool) -> dict[str, Any]:
    runs, peer = race(case, {scheme: (case, scheme) for scheme in SCHEMES}, rounds, with_peer)
    answers = {scheme: _answers(case, scheme) for scheme in SCHEMES}
    if peer is not None:
        answers["XMDS2"] = peer
    _require_agreement(title, case, answers)
    for name, values in answers.items():
        runs[name] |= dict(zip(ANSWERS, values.ravel().tolist(), strict=True))
    return {"paths": case.paths, "steps": case.steps, "exact_mass": case.exact_mass, "runs": runs}


def measure(rounds: int) -> dict[str, Any]:
    with_peer = xmds.installed()
    races = {title: _race(title, case, rounds, with_peer) for title, case in cases().items()}
    return {"nonlinear": races}
