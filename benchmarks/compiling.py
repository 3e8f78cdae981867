"""What compiling costs: the kernel once for a machine, and a new formula once for a process."""

import multiprocessing
import os
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from sselib._checks import Array

from .problems import Case, trap
from .timing import in_new_process, timed

SCHEMES = ["SEXP", "STRANG", "SSFM", "RK4"]


def _light(x: Array, u: Array) -> Array:
    return abs(u) ** 2 * u / (1 + abs(u) ** 2)


def _heavy(x: Array, u: Array) -> Array:
    rho = abs(u) ** 2
    return (np.log(1 + rho) + np.exp(-rho) * np.sin(rho) + np.tanh(rho) + rho**1.3) * u


FORMULAS = {"light": _light, "heavy": _heavy}


def _case() -> Case:
    return trap((16, 16), paths=8, steps=10)


def _extra(case: Case, scheme: str, executor: Executor | None = None) -> float:
    """The seconds by which the first of two equal calls is the longer."""
    options = {"executor": executor, "workers": None} if executor else {}
    first, second = (timed(case.run, scheme, "mass", **options)[0] for _ in range(2))
    return first - second


def _kernel() -> float:
    return _extra(_case(), "SEXP")


def _formulas(scheme: str, in_worker: bool) -> dict[str, float]:
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) if in_worker else nullcontext() as executor:
        _case().run("SEXP", "mass", executor=executor)  # start any worker, and load the kernel
        cases = {name: _case().changed(nonlinearity=F) for name, F in FORMULAS.items()}
        return {name: _extra(case, scheme, executor) for name, case in cases.items()}


def _with_cache(folder: Path, function: Callable[..., Any], *arguments: Any) -> Any:
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder)):
        return in_new_process(function, *arguments)


def measure(rounds: int) -> dict[str, Any]:
    """Each figure is taken once, whatever the `rounds`: it needs a process of its own."""
    with tempfile.TemporaryDirectory() as temporary:
        cache = Path(temporary, "kernel")
        first = _with_cache(cache, _kernel)
        loading = _with_cache(cache, _kernel)
        formulas: dict[str, dict[str, Any]] = {scheme: {} for scheme in SCHEMES}
        for scheme in SCHEMES:
            for place in ("caller", "worker"):
                # A copy, so that no formula finds what an earlier one left in the cache.
                copy = shutil.copytree(cache, Path(temporary, f"{scheme}-{place}"))
                formulas[scheme][place] = _with_cache(copy, _formulas, scheme, place == "worker")
    return {"compiling": {"first": first, "loading": loading, "formulas": formulas}}
