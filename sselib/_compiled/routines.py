"""Loops over points or modes, compiled when a run first needs them.

A routine is a chain of *stages*: Python functions of a `Site` and of further arguments. Those that
are formulas arrive as functions, or as values if they have no inputs; the others are fixed in the
code. A formula's constants are read when the code runs, so new numbers need no new routine.
"""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir

from .._checks import Array
from .._formulas.formula import Structure
from .increments import Field, read
from .lanes import LANES, PROCESSOR, Memory, Variable, loop
from .operations import evaluate
from .values import DOUBLE, WORD, Complex, Value

#: The buffers: a track's state, and four for work. Higher numbers name values that are not stored.
U, K, TOTAL, STAGE, SPARE, BUFFERS = range(6)
#: A frame holds the buffers' addresses, and then these.
SUMS, NOISE, SECOND, MIRROR, PARTNER, SIZE, FRAME = range(BUFFERS, BUFFERS + 7)


class Operand(NamedTuple):
    """Formula number `place` of a routine."""

    place: int
    structure: Structure


class Setting(NamedTuple):
    """What the stages of a track share."""

    #: The form of a multiplicative ΔW.
    form: int
    #: For each component, its kind of noise, and the number of grids of normals before its own.
    noises: tuple[tuple[str, int], ...]


class Routine(NamedTuple):
    #: Of a function of a frame, the addresses of the operands' constants, and a range of positions.
    address: int
    #: It owns the code.
    engine: Any


def _each(values: Any) -> Array:
    """An array with an entry for each component, on which arithmetic works entry by entry."""
    return np.fromiter(values, object)


def _joined(parts: list[Any]) -> Any:
    """The values at one or more positions as one vector."""
    if isinstance(parts[0], Complex):
        return Complex(_joined([z.real for z in parts]), _joined([z.imag for z in parts]))
    if not isinstance(parts[0], Value) or len(parts) == 1:
        return parts[0].spread(LANES) if parts[0] else 0
    half = len(parts) // 2
    return _joined(parts[:half]).shuffled(_joined(parts[half:]), list(range(len(parts) * LANES)))


def _parted(value: Any, count: int) -> list[Any]:
    if isinstance(value, Complex):
        return list(map(Complex, _parted(value.real, count), _parted(value.imag, count)))
    if not isinstance(value, Value) or count == 1:
        return [value] * count
    return [value.shuffled(value, list(range(i * LANES, (i + 1) * LANES))) for i in range(count)]


class Site:
    """One or more positions in the buffers, joined in one vector for each component."""

    def __init__(
        self, frame: list[Value], setting: Setting, positions: list[Value], partial: Any
    ) -> None:
        self._frame = frame
        self._setting = setting
        self._positions = positions
        self._partial = partial
        self._starts = [frame[SIZE] * c for c in range(len(setting.noises))]
        self._values: dict[int, Array] = {}
        self._changed: set[int] = set()

    def _read(self, function: Callable[[Any, Value], Any], components: Iterable[Any]) -> Array:
        return _each(_joined([function(c, j) for j in self._positions]) for c in components)

    def __getitem__(self, buffer: int) -> Array:
        if buffer not in self._values:
            memory = Memory.at(self._frame[buffer], 3)
            self._values[buffer] = self._read(lambda start, j: memory[j + start], self._starts)
        return self._values[buffer]

    def __setitem__(self, buffer: int, values: Any) -> None:
        self._values[buffer] = _each(np.broadcast_to(values, len(self._starts)))
        self._changed.add(buffer)

    def store(self) -> None:
        for buffer in sorted(self._changed & set(range(BUFFERS))):
            memory = Memory.at(self._frame[buffer], 3)
            for start, value in zip(self._starts, self._values[buffer], strict=True):
                for j, part in zip(
                    self._positions, _parted(value, len(self._positions)), strict=True
                ):
                    memory[j + start] = part

    def formula(self, structure: Structure, constants: Memory) -> Any:
        """Its values, or a function if it has inputs. The constants are as `pack` leaves them."""
        operations = [node.operation for node in structure.nodes]
        numbers, tables = operations.count("number"), operations.count("table")

        def constant(operation: str, index: int) -> Value:
            if operation == "number":
                return constants[index].spread(len(self._positions) * LANES)
            return _joined([constants[j * tables + (numbers + index)] for j in self._positions])

        if "input" in operations:
            return lambda inputs: _each(evaluate(structure, constant, inputs))
        return _each(evaluate(structure, constant))

    @property
    def dW(self) -> Array:
        """The multiplicative increment."""
        frame, form = self._frame, self._setting.form
        values, mirror = Memory.at(frame[NOISE], 3), Memory.at(frame[MIRROR], 1, int)
        field = Field(values, form, frame[SECOND] > 0, mirror)  # type: ignore[arg-type]
        return self._read(lambda start, j: read(field, form, start, j), self._starts)

    @property
    def normals(self) -> Array:
        """The additive increment of this mode, divided by the real part of `Wiener.own`."""
        frame = self._frame
        drawn = Memory.at(frame[NOISE], 2)

        def normal(noise: tuple[str, int], n: Value) -> Any:
            kind, grids = noise
            own = drawn[n + frame[SIZE] * grids]
            if kind == "circular":
                return Complex(own, drawn[n + frame[SIZE] * (grids + 1)])
            if kind == "real":
                other = drawn[Memory.at(frame[PARTNER], 1, int)[n] + frame[SIZE] * grids]
                return Complex(own + other, own - other)
            return own

        return self._read(normal, self._setting.noises)

    def add(self, row: int, values: Array) -> None:
        """Add to a row of sums, which has an entry for each component."""
        for c, value in enumerate(values):
            total = self._partial(row * len(values) + c)
            total.set(total.get() + sum(_parted(value, len(self._positions))))

    def take(self, row: int, leave: Any = 0) -> Array:
        """A row of sums, in whose place other values are left, unless `leave` is None."""
        places = range(row * len(self._starts), (row + 1) * len(self._starts))
        sums = Memory.at(self._frame[SUMS], 2)
        values = self._read(lambda place, _: sums[place], places)
        if leave is not None:
            for place, value in zip(places, np.broadcast_to(leave, len(places)), strict=True):
                sums[place] = value
        return values


Chain = tuple[tuple[Callable[..., Any], tuple[Any, ...]], ...]


@functools.lru_cache(maxsize=1024)
def routine(chain: Chain, setting: Setting, width: int) -> Routine:
    """These stages in one loop. It returns whether the last one's truth holds in any lane.

    Each round takes `width` positions. The processor can then overlap their chains of operations.
    """
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(WORD, [WORD] * 4), "routine")
    builder = ir.IRBuilder(entry := function.append_basic_block())
    frame_at, operands_at, start, stop = (Value(builder, word) for word in function.args)
    frame = [Memory.at(frame_at, 1, int)[i] for i in range(FRAME)]
    operands = {each for _, arguments in chain for each in arguments if isinstance(each, Operand)}
    addresses = Memory.at(operands_at, 1, int)
    constants = {each: Memory.at(addresses[each.place], 1) for each in sorted(operands)}
    answer = Variable(start.constant(0))
    builder.position_at_end(body := builder.append_basic_block())  # the entry stays open for sums
    partials: dict[int, Variable] = {}

    def partial(place: int) -> Variable:
        """A sum over this range alone, which keeps the rounding of the whole sum small."""
        if place not in partials:
            with builder.goto_block(entry):
                partials[place] = Variable(Value(builder, DOUBLE(0)).spread(LANES))
        return partials[place]

    for j in loop(start, stop, width):
        site = Site(frame, setting, [j + i for i in range(width)], partial)
        for stage, arguments in chain:
            bound = [
                site.formula(a.structure, constants[a]) if isinstance(a, Operand) else a
                for a in arguments
            ]
            truth = stage(site, *bound)
        site.store()
        if truth:
            answer.set(truth.bits())
    sums = Memory.at(frame[SUMS], 2)
    for place, variable in partials.items():
        sums[place] += variable.get()
    builder.ret(answer.get().code)
    with builder.goto_block(entry):
        builder.branch(body)
    return _compiled(module)


def _compiled(module: Any) -> Routine:
    """The code is written as it should run, so it needs none of LLVM's slow optimisations."""
    name, *features = PROCESSOR
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(cpu=name, features=",".join(features), opt=2, jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    engine.finalize_object()
    return Routine(engine.get_function_address("routine"), engine)
