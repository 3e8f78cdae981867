"""The user's functions in an equation, as formulas that have been compared with them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from .._checks import Array
from .._equation.equation import Equation
from .._equation.fields import probes
from .._equation.grids import power
from .formula import Formula, Structure, Untraceable
from .state import require_no_state
from .symbols import trace


@contextmanager
def _within(name: str) -> Iterator[None]:
    try:
        yield
    except Untraceable as error:
        raise Untraceable(f"a {name} that uses {error}") from error


class Terms:
    """The "nonlinearity" and the "coupling". `start` holds coefficients of the run's first path."""

    def __init__(self, equation: Equation, start: Array) -> None:
        self.equation = equation
        self._start = start
        self._trusted: set[tuple[str, Structure]] = set()
        self._latest: dict[str, tuple[float, Formula]] = {}

    def __call__(self, name: str, t: float) -> Formula:
        """The formula at the time t. That of a mean field is a function of the densities.

        One that depends on t is traced anew for each time, so it may branch on t.
        """
        equation = self.equation
        moves = equation.F_moves if name == "nonlinearity" else equation.G_moves
        time, formula = self._latest.get(name, (None, None))
        if formula and (time == t or not moves):
            return formula
        function = equation.functions[name]
        dtype = float if self._on_densities(name) else complex
        with _within(name):
            formula = trace(
                lambda u: function(equation.grid.x.copy(), u, t),
                equation.grid.shape,
                equation.layout.count,
                dtype,
            )
            if dtype is float and any(formula.nodes[at].kind == "c" for at in formula.outputs):
                raise Untraceable("complex values for a MeanField")
        if (name, formula.structure) not in self._trusted:
            self._compare(name, t, formula, self._start)
            self._trusted.add((name, formula.structure))
        self._latest[name] = t, formula
        return formula

    def rehearse(self, times: list[float]) -> None:
        """Raise `Untraceable` unless all functions can be compiled, as far as these times show."""
        equation = self.equation
        for name in equation.functions:
            argument = equation.layout.shown(self._arguments(name, self._start))
            calls = [(equation.grid.x.copy(), argument * (1 + j), t) for j, t in enumerate(times)]
            with _within(name):
                require_no_state(equation.functions[name], calls)
        for name in equation.functions.keys() - {"potential"}:
            for t in times:
                with suppress(Exception):  # the schemes may not need it at this time
                    self._values(name, self._arguments(name, self._start), t)
                    break
            self(name, t)

    def confirm(self, u_hat: Array) -> None:
        """Compare the latest formulas with the functions once more, on these states."""
        for name, (t, formula) in list(self._latest.items()):
            self._compare(name, t, formula, u_hat)

    def _on_densities(self, name: str) -> bool:
        return name == "nonlinearity" and self.equation.mean_field

    def _arguments(self, name: str, u_hat: Array) -> Array:
        """These states, and an irregular one of their size."""
        u = self.equation.grid.to_grid(u_hat)
        u = np.concatenate([u, probes(u.shape[1:], [abs(u).max() or 1])])
        return power(u) if self._on_densities(name) else u

    def _values(self, name: str, argument: Array, t: float) -> Array:
        if self._on_densities(name):
            return self.equation.f(argument, t)
        return (self.equation.F if name == "nonlinearity" else self.equation.G)(argument, t)

    @np.errstate(all="ignore")
    def _compare(self, name: str, t: float, formula: Formula, u_hat: Array) -> None:
        argument = self._arguments(name, u_hat)
        shape = (len(argument), -1, *self.equation.grid.shape)
        try:
            wanted = self._values(name, argument, t).reshape(shape).swapaxes(0, 1) + 0.0
        except Exception as error:  # the function is the user's
            raise Untraceable(f"a {name} that fails on a trial state ({error})") from error
        floor = 1e-13 * abs(wanted[np.isfinite(wanted)]).max(initial=0)
        for found, true in zip(
            formula(*argument.reshape(shape).swapaxes(0, 1)), wanted, strict=True
        ):
            both_lost = ~(np.isfinite(found) | np.isfinite(true))
            if not (np.isclose(found, true, rtol=1e-10, atol=floor) | both_lost).all():
                raise Untraceable(f"a {name} whose values on arrays are not those of its trace")
