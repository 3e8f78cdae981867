"""The nonlinear problems on which we meet XMDS2, each beside its script in xmds2/."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

import sselib as sse
from sselib._checks import Array

from . import xmds
from .timing import timed

DT = 1e-3


@dataclass(frozen=True)
class Case:
    problem: sse.Problem
    script: str
    steps: int
    paths: int
    dt: float = DT
    #: The same nonlinearity, where it can also be stated so.
    mean_field: sse.MeanField | None = None

    def run(self, scheme: str, observables: Any, **changes: Any) -> xr.Dataset:
        end = self.steps * self.dt
        options: dict[str, Any] = {"samples": self.paths, "workers": 1, "backend": "compiled"}
        options |= {"dt": self.dt, "t_end": end, "times": end, "seed": 0, "progress": False}
        return sse.expectations(self.problem, scheme, observables=observables, **options | changes)

    def ours(self, scheme: str, **changes: Any) -> tuple[float, xr.Dataset]:
        """Microseconds per path and step, and the result."""
        seconds, result = timed(self.run, scheme, "mass", **changes)
        return 1e6 * seconds / (result.samples * self.steps), result

    def program(self, paths: int, seed: int = 1) -> xmds.Program:
        values = {"paths": paths, "steps": self.steps, "t_end": self.steps * self.dt, "seed": seed}
        return xmds.Program(self.script, **xmds.geometry(self.problem.grid), **values)

    def theirs(self, program: xmds.Program) -> tuple[float, Array]:
        """Microseconds per path and step, and the script's means above their standard errors."""
        seconds, table = program.run()
        return 1e6 * seconds / (program.values["paths"] * self.steps), table.reshape(2, -1)

    def changed(self, **terms: Any) -> "Case":
        return replace(self, problem=replace(self.problem, **terms))

    @property
    def exact_mass(self) -> float:
        grid = self.problem.grid
        start = grid.norm(self.problem.initial(grid.x)) ** 2
        growth = self.steps * self.dt * self.problem.eigenvalues.sum()
        if self.problem.coupling == "additive":
            return float(start + growth)
        return float(start * np.exp(growth / np.prod(grid.length)))


def soliton(modes: int, paths: int) -> Case:
    problem = sse.Problem(
        sse.Periodic(modes, length=20 * np.pi, origin=-10 * np.pi),
        initial=lambda x: 1 / np.cosh(x),
        nonlinearity=sse.Cubic(2),
        noise=sse.Noise(lambda n: 0.05 * np.exp(-((n / 20) ** 2)), "real"),
        coupling="multiplicative",
    )
    return Case(problem, "soliton", 1000, paths)


def trap(shape: tuple[int, ...], paths: int, steps: int = 200) -> Case:
    problem = sse.Problem(
        sse.Periodic(shape, length=12, origin=-6),
        initial=lambda x: np.exp(-(x**2).sum(axis=0) / 4),
        potential=lambda x: -(x**2).sum(axis=0) / 4,
        nonlinearity=sse.Cubic(-1),
        noise=sse.Noise(1e-3, "circular"),
    )
    return Case(problem, "trap", steps, paths)


def comb(modes: int, paths: int) -> Case:
    problem = sse.Problem(
        sse.Periodic(modes, origin=-np.pi),
        dispersion=-0.002,
        potential=lambda x, t: t / 2 - 1j,
        nonlinearity=lambda x, u: 1.5j - abs(u) ** 2 * u,
        noise=sse.Noise(1e-4, "circular"),
    )
    return Case(problem, "comb", 1000, paths, dt=2e-3)


def saturable(shape: tuple[int, ...], paths: int) -> Case:
    beam = trap(shape, paths).changed(
        potential=0,
        nonlinearity=lambda x, u: 4 * abs(u) ** 2 * u / (1 + abs(u) ** 2),
        coupling=lambda u: u / np.sqrt(1 + abs(u) ** 2),
        noise=sse.Noise(1e-2, "circular"),
    )
    mean_field = sse.MeanField(lambda x, rho: 4 * rho / (1 + rho))
    return replace(beam, script="saturable", mean_field=mean_field)


def quintic(shape: tuple[int, ...], paths: int) -> Case:
    case = trap(shape, paths).changed(
        nonlinearity=lambda x, u: -(abs(u) ** 2 + abs(u) ** 4 / 2) * u
    )
    mean_field = sse.MeanField(lambda x, rho: -rho - rho**2 / 2)
    return replace(case, script="quintic", mean_field=mean_field)


def mixture(shape: tuple[int, ...], paths: int) -> Case:
    def F(x: Array, u: Array) -> list[Array]:
        a, b = u
        return [
            (abs(a) ** 2 + 2 * abs(b) ** 2) * a + 2 * b,
            (abs(b) ** 2 + 2 * abs(a) ** 2) * b + 2 * a,
        ]

    problem = sse.Problem(
        sse.Periodic(shape, length=12, origin=-6),
        components=2,
        dispersion=-0.5,
        initial=[lambda x: np.exp(-(x**2).sum(axis=0) / 4), 0],
        potential=lambda x: (x**2).sum(axis=0) / 8,
        nonlinearity=F,
        noise=sse.Noise(1e-3, "circular"),
    )
    return Case(problem, "mixture", 200, paths)


def cases() -> dict[str, Case]:
    return {
        "soliton, 256": soliton(256, paths=512),
        "soliton, 250": soliton(250, paths=512),
        "soliton, 384": soliton(384, paths=320),
        "trap, 64²": trap((64, 64), paths=96),
        "trap, 32³": trap((32, 32, 32), paths=16),
    }


def own_cases() -> dict[str, Case]:
    """Equations whose terms are the user's functions."""
    return {
        "comb, 256": comb(256, paths=256),
        "saturable, 64²": saturable((64, 64), paths=64),
        "cubic–quintic, 64²": quintic((64, 64), paths=64),
        "mixture, 2 × 64²": mixture((64, 64), paths=32),
    }
