"""One problem, timed in turns: our schemes, two workers, our NumPy path, and XMDS2."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from sselib._checks import Array

from .problems import Case
from .timing import in_turns

#: For each name, a statement of the problem and a scheme.
Entrants = Mapping[str, tuple[Case, str]]


def require_equal_paths(case: Case, scheme: str) -> None:
    """Stop unless our two code paths end in the same states, to nine digits."""
    compiled, plain = (
        case.run(scheme, {"state": lambda u: u}, samples=2, backend=backend).state.values
        for backend in ("compiled", "numpy")
    )
    if not (gap := np.linalg.norm(compiled - plain) / np.linalg.norm(plain)) <= 1e-9:
        raise SystemExit(f"{case.script}: with {scheme}, our two code paths differ by {gap:.1e}")


def race(
    case: Case, entrants: Entrants, rounds: int, with_peer: bool
) -> tuple[dict[str, dict[str, Any]], Array | None]:
    """Everyone's microseconds per path and step in each round, and any answers of XMDS2."""
    for stated, scheme in entrants.values():  # this also compiles
        require_equal_paths(stated, scheme)

    tasks: dict[str, Callable[[], tuple[float, Any]]] = {}
    if with_peer:  # it takes one path at a time, so fewer will do
        tasks["XMDS2"] = partial(case.theirs, case.program(case.paths // 2))
    # Two workers run next to one, and on enough chunks that the last, unshared one counts little.
    tasks["two workers"] = partial(case.ours, "SEXP", workers=2, samples=6 * case.paths)
    tasks |= {name: partial(stated.ours, scheme) for name, (stated, scheme) in entrants.items()}
    few = min(64, case.paths // 16)
    tasks["NumPy path"] = partial(case.ours, "SEXP", backend="numpy", samples=few)

    outcomes = in_turns(tasks, rounds)
    runs = {name: {"microseconds": [time for time, _ in outcomes[name]]} for name in tasks}
    return runs, outcomes["XMDS2"][-1][1] if with_peer else None
