"""The bias of a mean against the time for an ensemble: a packet that spreads in a random medium.

The equation is i du = -u_xx/2 dt + u∘dW, from the oscillator's ground state. The noise is real,
with the covariance exp(-2x²)/2, whose curvature at zero is -D. Then E∫x²|u|² = 1/2 + t²/2 + Dt³/3.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sselib as sse

from . import xmds
from .timing import timed

END = 2
D = 2
EXACT = 1 / 2 + END**2 / 2 + D * END**3 / 3
#: This grid itself lowers the mean by less than 0.01%.
GRID = sse.Periodic(256, length=48, origin=-24)
PROBLEM = sse.Problem(
    GRID,
    dispersion=-0.5,
    initial=lambda x: np.pi**-0.25 * np.exp(-(x**2) / 2),
    noise=sse.Noise(np.sqrt(np.pi / 8) * np.exp(-(GRID.wavenumbers**2) / 8), "real"),
    coupling="multiplicative",
    calculus="stratonovich",
)
#: The paths of one turn.
BATCH = 4096
OURS = {
    "SEXP": [8, 32, 128, 512],
    "STRANG": [4, 16, 64, 256],
    "SSFM": [2, 4, 8, 16],
    "RK4": [8, 16, 32, 64],
}
#: The bias of RK4 comes from holding the noise over a step. RK9 does that too, at a higher cost.
THEIRS = {"SI": [8, 16, 32, 64, 128], "RK4": OURS["RK4"]}

#: The seconds for a batch, its mean and the standard error.
Outcome = tuple[float, float, float]


def _ours(scheme: str, steps: int, batch: int, samples: int = BATCH) -> Outcome:
    spread = {"spread": lambda u: GRID.integrate(GRID.x**2 * abs(u) ** 2)}
    options: dict[str, Any] = {"workers": 1, "backend": "compiled", "progress": False}
    options |= {"dt": END / steps, "t_end": END, "times": END, "samples": samples, "seed": batch}
    seconds, result = timed(sse.expectations, PROBLEM, scheme, observables=spread, **options)
    return seconds, result.spread.item(), result.spread_stderr.item()


def _theirs(program: xmds.Program, batch: int) -> Outcome:
    seconds, ((mean, stderr),) = program.run(f"--batch={batch}")
    return seconds, mean, stderr


def _require_same_problem(curves: dict[str, list[dict[str, float]]]) -> None:
    """Stop unless SSFM has its known bias, -Dtk²/12, and the two programs' RK4 have the same."""
    known = [{"bias": -D * END * (END / steps) ** 2 / 12, "stderr": 0} for steps in OURS["SSFM"]]
    for name, wanted in {"SSFM": known, "XMDS2 RK4": curves["RK4"]}.items():
        for a, b in zip(curves.get(name, ()), wanted, strict=False):
            if not abs(a["bias"] - b["bias"]) <= 4 * np.hypot(a["stderr"], b["stderr"]):
                raise SystemExit(f"random medium: {name} finds {a}, and not {b}")


def measure(rounds: int) -> dict[str, Any]:
    tasks: dict[tuple[str, int], Callable[[int], Outcome]] = {}
    for scheme, counts in OURS.items():
        _ours(scheme, counts[-1], batch=0, samples=2)  # compile
        tasks |= {(scheme, steps): partial(_ours, scheme, steps) for steps in counts}
    for name, counts in THEIRS.items() if xmds.installed() else ():
        for steps in counts:
            values = {"algorithm": name, "steps": steps, "t_end": END, "paths": BATCH}
            program = xmds.Program("medium", **xmds.geometry(GRID), **values)
            tasks[f"XMDS2 {name}", steps] = partial(_theirs, program)

    # Each turn takes new paths, so that the time is that of the ensemble whose mean we report.
    batches = (rounds + 2) // 3
    turns = [[task(batch) for task in tasks.values()] for batch in range(batches)]
    curves: dict[str, list[dict[str, float]]] = {}
    for (name, steps), (seconds, means, errors) in zip(
        tasks, np.transpose(turns, (1, 2, 0)), strict=True
    ):
        point = {"steps": steps, "seconds": seconds.sum(), "bias": means.mean() - EXACT}
        point["stderr"] = np.linalg.norm(errors) / batches
        curves.setdefault(name, []).append(point)

    _require_same_problem(curves)
    return {"bias": {"exact": EXACT, "paths": batches * BATCH, "curves": curves}}
