"""Equations whose terms are the user's own functions: our schemes, and XMDS2.

No law gives their means, and each step has a bias of its own. So everyone also runs with half the
step, and we compare 2 m(k/2) - m(k), from which the bias of first order has cancelled.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sselib._checks import Array

from . import xmds
from .problems import Case, own_cases
from .race import Entrants, race

SCHEMES = ["SEXP", "SPLIT", "STRANG", "SSFM"]


def entrants(case: Case) -> Entrants:
    stated = {scheme: (case, scheme) for scheme in SCHEMES}
    if case.mean_field:
        stated["SSFM, MeanField"] = case.changed(nonlinearity=case.mean_field), "SSFM"
    return stated


def our_limit(case: Case, scheme: str, **changes: Any) -> Array:
    """The extrapolated means above their standard errors, in the order of the scripts' output.

    They are ∫|u|², ∫|∇u|² and the two parts of ∫|u|²u, for each field. White noise feeds the
    second in proportion to |G|², and F turns the phase of the third.
    """
    grid = case.problem.grid
    squares = (grid.wavenumbers.reshape(-1, *grid.shape) ** 2).sum(axis=0)

    def moments(u: Array) -> Array:
        curvature = grid.to_grid(squares * grid.to_modes(u))
        cube = abs(u) ** 2 * u
        densities = [abs(u) ** 2, (u.conj() * curvature).real, cube.real, cube.imag]
        return np.vstack([grid.integrate(density) for density in densities]).T

    options = {"step_error": True, "samples": case.paths // 2, "workers": None} | changes
    result = case.run(scheme, moments, **options)
    mean = result.moments - 2 * result.moments_step_error
    stderr = result.moments_stderr + 2 * result.moments_step_error_stderr  # at most
    return np.reshape([mean, stderr], (2, -1))


def their_limit(case: Case, coarse: Array) -> Array:
    """The same from XMDS2's answers, and a second run on other paths with half the step."""
    halved = replace(case, steps=2 * case.steps, dt=case.dt / 2)
    _, fine = halved.theirs(halved.program(case.paths // 2, seed=2))
    return np.array([2 * fine[0] - coarse[0], np.hypot(2 * fine[1], coarse[1])])


def require_agreement(title: str, limits: dict[str, Array]) -> float:
    """The largest gap from XMDS2, or else from SEXP, in standard errors. Stop if it is over 4."""
    wanted, doubts = limits.get("XMDS2", limits["SEXP"])
    gaps = []
    for name, (means, errors) in limits.items():
        gaps.append(float(np.max(abs(means - wanted) / np.hypot(errors, doubts))))
        if not gaps[-1] <= 4:
            raise SystemExit(f"{title}: {name} finds {means} ± {errors}, not {wanted} ± {doubts}")
    return max(gaps)


def _race(title: str, case: Case, rounds: int, with_peer: bool) -> dict[str, Any]:
    runs, peer = race(case, entrants(case), rounds, with_peer)
    limits = {name: our_limit(*entrant) for name, entrant in entrants(case).items()}
    if peer is not None:
        limits["XMDS2"] = their_limit(case, peer)
    gap = require_agreement(title, limits)
    for name, (means, errors) in limits.items():
        runs[name] |= {"means": means.tolist(), "stderrs": errors.tolist()}
    return {"paths": case.paths, "steps": case.steps, "largest_gap": gap, "runs": runs}


def measure(rounds: int) -> dict[str, Any]:
    with_peer = xmds.installed()
    return {"own": {title: _race(title, c, rounds, with_peer) for title, c in own_cases().items()}}
