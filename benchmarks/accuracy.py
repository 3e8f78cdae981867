"""Error against time on the two-soliton, without noise: our schemes, and XMDS2's integrators."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sselib as sse
from sselib._checks import Array

from . import xmds
from .timing import in_turns, timed

#: Half a period, when the pulse is narrowest.
END = np.pi / 8
GRID = sse.Periodic(1024, length=48, origin=-24)
MANY = 16
OURS = {
    "SEXP": [2**8, 2**10, 2**12, 2**14],
    "SPLIT": [2**6, 2**8, 2**10, 2**12, 2**14],
    "STRANG": [2**6, 2**8, 2**10, 2**12, 2**14],
    "SSFM": [2**6, 2**8, 2**10, 2**12, 2**14],
    "RK4": [32, 128, 512, 2048],
    "CN": [2**8, 2**10, 2**12],
}
THEIRS = {
    "RK4": [f'steps="{steps}"' for steps in (32, 128, 512, 2048)],
    "RK9": [f'steps="{steps}"' for steps in (16, 32, 64, 128)],
    "ARK45": [f'tolerance="1e-{digits}"' for digits in (3, 5, 7, 9)],
    "ARK89": [f'tolerance="1e-{digits}"' for digits in (3, 5, 7, 9)],
}

#: The error, and the seconds for a path alone and for one among many.
Point = tuple[float, float, float]


def two_soliton(x: Array, t: float) -> Array:
    """The solution of i u_t = u_xx + 2|u|²u from 2 sech x."""
    above = 4 * np.exp(-1j * t) * (np.cosh(3 * x) + 3 * np.exp(-8j * t) * np.cosh(x))
    return above / (np.cosh(4 * x) + 4 * np.cosh(2 * x) + 3 * np.cos(8 * t))


def _error(u: Array) -> float:
    exact = two_soliton(GRID.x, END)
    return float(GRID.norm(u - exact) / GRID.norm(exact))


def _ours(problem: sse.Problem, scheme: str, steps: int) -> Point:
    options: dict[str, Any] = {"workers": 1, "backend": "compiled", "progress": False}
    solve = partial(sse.solve, problem, scheme, dt=END / steps, t_end=END, times=END, **options)
    alone, result = timed(solve)
    return _error(result.u.values[0, 0]), alone, timed(solve, samples=MANY)[0] / MANY


def _theirs(program: xmds.Program) -> Point:
    seconds, table = program.run()
    return _error(table[:, 1] + 1j * table[:, 2]), seconds, seconds


def measure(rounds: int) -> dict[str, Any]:
    problem = sse.Problem(GRID, initial=lambda x: 2 / np.cosh(x), nonlinearity=sse.Cubic(2))
    tasks: dict[tuple[str, Any], Callable[[], Point]] = {}
    for scheme, counts in OURS.items():
        _ours(problem, scheme, counts[0])  # compile
        tasks |= {(scheme, steps): partial(_ours, problem, scheme, steps) for steps in counts}
    for name, controls in THEIRS.items() if xmds.installed() else ():
        for control in controls:
            values = xmds.geometry(GRID) | {"algorithm": name, "control": control, "t_end": END}
            tasks[f"XMDS2 {name}", control] = partial(
                _theirs, xmds.Program("two-soliton", **values)
            )
    curves: dict[str, dict[str, list[float]]] = {}
    for (name, _), points in in_turns(tasks, (rounds + 1) // 2).items():
        curve = curves.setdefault(name, {"error": [], "alone": [], "among many": []})
        for values_so_far, best in zip(curve.values(), np.min(points, axis=0), strict=True):
            values_so_far.append(float(best))
    return {"accuracy": curves}
