"""Time and peak memory for ten times the samples, and ten times the steps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import sselib as sse
from sselib.book.paper import FIGURES

from .problems import comb
from .timing import in_new_process, in_turns, peak_megabytes, timed

#: It runs so many samples of so many steps.
Study = Callable[[int, int], Any]


def _error(samples: int, steps: int) -> Any:
    return sse.strong_error(
        FIGURES["5.1"].problem, "SEXP", dts=[2**-3, 2**-4], t_end=0.5, samples=samples,
        reference=("SEXP", 0.5 / steps), seed=0, workers=2, backend="compiled", progress=False,
    )  # fmt: skip


def _moving(samples: int, steps: int) -> Any:
    """The comb, with a potential that travels round the ring."""
    case = comb(1024, samples).changed(potential=lambda x, t: np.cos(x - t) - 1j)
    return replace(case, steps=steps, dt=2 / steps).run("SEXP", "mass", workers=2)


def _run(study: Study, samples: int, steps: int, repeats: int) -> tuple[float, float]:
    study(4, 512)  # load the kernel
    runs = [(timed(study, samples, steps)[0], peak_megabytes()) for _ in range(repeats)]
    return sum(seconds for seconds, _ in runs) / repeats, runs[0][1]  # the peak of one run


def _tenfold(study: Study, samples: int, steps: int, rounds: int) -> dict[str, Any]:
    sizes = {
        "base": (samples, steps),
        "samples": (10 * samples, steps),
        "steps": (samples, 10 * steps),
    }
    tasks = {  # all are timed for equally long
        name: partial(in_new_process, _run, study, *size, 10 if name == "base" else 1)
        for name, size in sizes.items()
    }
    scaling = {}
    for name, runs in in_turns(tasks, rounds).items():
        values = (*sizes[name], *zip(*runs, strict=True))
        scaling[name] = dict(zip(["samples", "steps", "seconds", "megabytes"], values, strict=True))
    return scaling


def measure(rounds: int) -> dict[str, Any]:
    return {
        "scaling": _tenfold(_error, 1024, 512, rounds=(rounds + 1) // 3 or 1),
        # The values of V at these steps already outgrow what a run keeps of them.
        "scaling_own": _tenfold(_moving, 32, 4096, rounds=rounds // 9 or 1),
    }
