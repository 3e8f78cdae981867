"""A stand-in for a batch of states, which writes down what NumPy is asked to do with it.

Only what depends on it is written down. All else is NumPy's work as usual, and joins the formula
as a constant. Whatever is not known to be pointwise ends the trace.
"""

from __future__ import annotations

import functools
import math
import operator
import weakref
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._checks import Array
from .formula import Formula, Node, Untraceable

#: The operations on any numbers, on real ones only, and on truth values.
ANY = {"add", "subtract", "multiply", "divide", "negative", "power", "equal", "not_equal", "where"}
ANY |= {"absolute", "conjugate", "real", "imag", "angle", "sqrt", "exp", "log"}
ANY |= {"sin", "cos", "tan", "sinh", "cosh", "tanh"}
REAL = {"expm1", "log1p", "log2", "log10", "exp2", "cbrt", "hypot", "sign", "maximum", "minimum"}
REAL |= {"arcsin", "arccos", "arctan", "arctan2", "arcsinh", "arccosh", "arctanh"}
REAL |= {"less", "less_equal", "greater", "greater_equal"}
LOGICAL = {"logical_and", "logical_or", "logical_xor", "logical_not"}
_ON_TRUTHS = {"add": "logical_or", "multiply": "logical_and", "invert": "logical_not"}
_ON_TRUTHS |= {f"bitwise_{name}": f"logical_{name}" for name in ("and", "or", "xor")}

_CONVERSION = "np.array, np.asarray or a function that calls them, as SciPy's do"
#: A longer formula would take seconds to compile.
MOST_NODES = 1000


def trace(
    function: Callable[[Any], Any], shape: tuple[int, ...], count: int, dtype: type
) -> Formula:
    """The formula of a function of `count` components, or of one field if that is 0."""
    tracing = _Trace(shape)
    kind = np.dtype(dtype).kind
    inputs = [tracing.formula.add(Node("input", kind, detail=j)) for j in range(count or 1)]
    try:
        with np.errstate(all="ignore"):
            value = function(Symbol(tracing, np.reshape(inputs, (count,) if count else ()), dtype))
        listed = isinstance(value, list | tuple)
        value = _stack(list(map(tracing.lift, value))) if listed else tracing.lift(value)
        outputs = np.broadcast_to(value.nodes, count or 1)
    except Exception as error:  # the function is the user's
        found = f"something that fails on a stand-in ({type(error).__name__}: {error})"
        raise Untraceable(tracing.refusal or (_CONVERSION if tracing.tokens else found)) from error
    if tracing.tokens:
        raise Untraceable(_CONVERSION)
    if tracing.refusal:  # the function has caught the error
        raise Untraceable(tracing.refusal)
    if len(tracing.formula.nodes) > MOST_NODES:
        raise Untraceable(f"over {MOST_NODES} operations")
    tracing.formula.outputs = outputs.tolist()
    return tracing.formula


class _Trace:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.formula = Formula()
        #: The last axes of every symbol: one path, and the grid.
        self.batch = (1, *shape)
        self.refusal = ""
        #: What stands for a node in an array that the function has made, until that comes back.
        self.tokens: dict[object, tuple[int, np.dtype]] = {}
        #: Real and imaginary parts, with the nodes of which NumPy would make them a view.
        self.views: list[tuple[weakref.ref[Array], Array]] = []

    def refuse(self, what: str) -> NoReturn:
        self.refusal = self.refusal or (_CONVERSION if self.tokens else what)
        raise Untraceable(self.refusal)

    def lift(self, value: Any) -> Symbol:
        """Any operand as a symbol."""
        if isinstance(value, Symbol):
            return value
        if isinstance(value, list | tuple) and any(np.ndim(entry) for entry in value):
            return _stack(list(map(self.lift, value)))
        if type(value) is not np.ndarray and not isinstance(
            value, int | float | complex | np.generic
        ):
            self.refuse(f"an operand of the type {type(value).__name__}")
        array = np.asarray(value)
        leading, last = array.shape[: -len(self.batch)], array.shape[-len(self.batch) :]
        if any(n not in (1, m) for n, m in zip(last[::-1], self.batch[::-1], strict=False)):
            self.refuse(f"an array of shape {array.shape}, which is not one on the grid")
        if array.dtype == object:
            return self._redeemed(array, leading)
        fields = array.reshape(-1, *last[1 - len(self.batch) :])
        nodes = [self.formula.constant(field) for field in fields]
        return Symbol(self, np.array(nodes).reshape(leading), array.dtype)

    def _redeemed(self, array: Array, leading: tuple[int, ...]) -> Symbol:
        """The symbols in np.array([a, b]), if nothing else has happened to it."""
        fields = array.reshape(math.prod(leading), math.prod(self.batch))
        if np.not_equal(fields, None).sum() > len(fields):  # type: ignore[call-overload]
            self.refuse(_CONVERSION)
        nodes, dtypes = zip(*map(self.tokens.pop, fields[:, 1]), strict=True)
        parts = [Symbol(self, np.array(n), dtype) for n, dtype in zip(nodes, dtypes, strict=True)]
        whole = _stack(parts)
        return Symbol(self, whole.nodes.reshape(leading), whole.dtype)

    def apply(self, name: str, *operands: Any) -> Symbol:
        """NumPy's function of this name."""
        symbols = list(map(self.lift, operands))
        dtypes = [symbol.dtype for symbol in symbols]
        truths = all(dtype.kind == "b" for dtype in dtypes)
        operation = _ON_TRUTHS.get(name, name) if truths else name
        if operation not in (LOGICAL if truths and name != "where" else ANY):
            if operation not in REAL:
                self.refuse(f"np.{name}")
            if any(dtype.kind == "c" for dtype in dtypes):
                self.refuse(f"np.{name} of a complex number")
        dtype = _result_type(name, *dtypes)
        if dtype not in (bool, int, float, complex) or (dtype.kind in "bi" and name == "power"):
            self.refuse(f"np.{name} in the precision {dtype}")
        detail = None
        if name == "power" and np.isscalar(power := operands[1]) and np.isrealobj(power):
            halves = 2 * float(power)  # type: ignore[arg-type]
            if abs(halves) <= 16 and halves % (2 if dtype.kind == "c" else 1) == 0:
                operation, symbols, detail = "raised", symbols[:1], halves / 2
        kind = dtype.kind.replace("i", "f")
        each = np.broadcast(*(symbol.nodes for symbol in symbols))
        nodes = [
            self.formula.add(Node(operation, kind, tuple(map(int, at)), detail)) for at in each
        ]
        return Symbol(self, np.array(nodes).reshape(each.shape), dtype)


@functools.cache
def _result_type(name: str, *dtypes: np.dtype) -> np.dtype:
    return getattr(np, name)(*(np.ones(1, dtype) for dtype in dtypes)).dtype


class Symbol(NDArrayOperatorsMixin):
    """An array whose last axes are one path and the grid. `nodes` spans the axes before those."""

    def __init__(self, tracing: _Trace, nodes: Array, dtype: Any) -> None:
        self.tracing = tracing
        self.nodes = nodes
        self.dtype = np.dtype(dtype)
        self.shape = nodes.shape + tracing.batch
        self.ndim = len(self.shape)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *operands: Any, out: Any = (), **options: Any
    ) -> Symbol:
        name = ufunc.__name__
        mask = options.pop("where", None) if out else None
        if method != "__call__" or options or not all(isinstance(a, Symbol) for a in out):
            how = f".{method}" if method != "__call__" else f" with {next(iter(options), 'out')}="
            self.tracing.refuse(f"np.{name}{how}")
        value = (
            _SPELLED[name](*operands) if name in _SPELLED else self.tracing.apply(name, *operands)
        )
        if not out:
            return value
        out[0][...] = value if mask is None else _where(mask, value, out[0])
        return out[0]

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        name = f"{function.__module__.replace('numpy', 'np')}.{function.__name__}"
        try:
            return _FUNCTIONS[function](*arguments, **options)
        except (KeyError, TypeError):
            self.tracing.refuse(name)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """Tokens among Nones, with which nothing can be computed."""
        array = np.empty((self.nodes.size, math.prod(self.tracing.batch)), object)
        for field, node in zip(array, self.nodes.flat, strict=True):
            field[1] = token = object()
            self.tracing.tokens[token] = int(node), self.dtype
        return array.reshape(self.shape)

    def __bool__(self) -> NoReturn:
        self.tracing.refuse("a branch on the values of u")

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        self.tracing.refuse(f"the array's .{name}")

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Symbol]:
        return (self[j] for j in range(len(self)))

    def __getitem__(self, index: Any) -> Symbol:
        return Symbol(self.tracing, self.nodes[self._leading(index)], self.dtype)

    def __setitem__(self, index: Any, value: Any) -> None:
        for view, whole in self.tracing.views:
            if view() is not None and np.shares_memory(whole, self.nodes):
                self.tracing.refuse("a change in place while .real or .imag is in use")
        self.nodes[self._leading(index)] = self.tracing.lift(value).astype(self.dtype).nodes

    def _leading(self, index: Any) -> tuple[Any, ...]:
        """The index, if it touches neither the paths nor the grid."""
        index = list(index) if isinstance(index, tuple) else [index]
        while index and (
            index[-1] is ... or (type(index[-1]) is slice and index[-1] == slice(None))
        ):
            index.pop()
        plain = all(
            i is None or type(i) in (int, slice, list) or isinstance(i, np.integer) for i in index
        )
        if not plain or sum(i is not None for i in index) > self.nodes.ndim:
            self.tracing.refuse("an index into the paths or the grid")
        return (*index, ...)

    def _part(self, name: str) -> Symbol:
        part = self.tracing.apply(name, self)
        part.nodes = part.nodes.copy()  # so that its own views keep it alive
        part.nodes.flags.writeable = False
        self.tracing.views.append((weakref.ref(part.nodes), self.nodes))
        return part

    @property
    def real(self) -> Symbol:
        return self._part("real") if self.dtype.kind == "c" else self

    @property
    def imag(self) -> Symbol:
        return self._part("imag")

    def conjugate(self) -> Symbol:
        return self.tracing.apply("conjugate", self) if self.dtype.kind == "c" else self

    conj = conjugate

    def copy(self) -> Symbol:
        return Symbol(self.tracing, self.nodes.copy(), self.dtype)

    def astype(self, dtype: Any) -> Symbol:
        if dtype == self.dtype:
            return self.copy()
        if not np.can_cast(self.dtype, dtype):
            self.tracing.refuse(f"a conversion from {self.dtype} to {np.dtype(dtype)}")
        return self.tracing.apply("add", self, np.zeros((), dtype))

    def spans_components(self, axis: Any) -> bool:
        return isinstance(axis, int) and normalize_axis_index(axis, self.ndim) < self.nodes.ndim

    def sum(self, axis: Any = None, keepdims: bool = False) -> Symbol:
        if not self.spans_components(axis):
            self.tracing.refuse("a sum over the grid")
        before = (slice(None),) * (axis % self.ndim)
        terms = self.astype(int if self.dtype.kind == "b" else self.dtype)
        entries = [slice(j, j + 1) if keepdims else j for j in range(self.shape[axis])]
        return functools.reduce(operator.add, (terms[*before, entry] for entry in entries))


def _among(*operands: Any) -> _Trace:
    return next(each.tracing for each in operands if isinstance(each, Symbol))


def _where(condition: Any, yes: Any, no: Any) -> Symbol:
    tracing = _among(condition, yes, no)
    condition = tracing.lift(condition)
    return tracing.apply("where", condition if condition.dtype == bool else condition != 0, yes, no)


def _stack(arrays: Any, axis: int = 0) -> Symbol:
    tracing = _among(*arrays)
    symbols = list(map(tracing.lift, arrays))
    if axis:
        tracing.refuse("np.stack along another axis than the first")
    dtype = np.result_type(*(symbol.dtype for symbol in symbols))
    return Symbol(tracing, np.stack([symbol.astype(dtype).nodes for symbol in symbols]), dtype)


def _tensordot(matrix: Any, fields: Symbol, axes: Any = 2) -> Symbol:
    if axes != 1 or isinstance(matrix, Symbol):
        raise TypeError
    factors = np.reshape(matrix, np.shape(matrix) + (1,) * (fields.ndim - 1))
    return (factors * fields).sum(np.ndim(matrix) - 1)


def _roll(fields: Symbol, shift: int, axis: int) -> Symbol:
    if not fields.spans_components(axis):
        raise TypeError
    return Symbol(fields.tracing, np.roll(fields.nodes, shift, axis % fields.ndim), fields.dtype)


def _full_like(like: Symbol, fill_value: Any, dtype: Any = None) -> Symbol:
    filled = like.tracing.lift(np.asarray(fill_value, dtype or like.dtype))
    return Symbol(
        like.tracing, np.broadcast_to(filled.nodes, like.nodes.shape).copy(), filled.dtype
    )


def _clip(values: Any, low: Any, high: Any) -> Any:
    values = values if low is None else np.maximum(values, low)
    return values if high is None else np.minimum(values, high)


#: Functions that are other spellings of the operations.
_SPELLED: dict[str, Callable[..., Any]] = {
    "positive": Symbol.copy,
    "square": lambda x: x**2,
    "reciprocal": lambda x: x**-1,
    "fabs": abs,
}
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.stack: _stack,
    np.tensordot: _tensordot,
    np.roll: _roll,
    np.clip: _clip,
    np.sum: Symbol.sum,
    np.copy: Symbol.copy,
    np.angle: lambda z: z.tracing.apply("angle", z),
    np.full_like: _full_like,
    np.ones_like: functools.partial(_full_like, fill_value=1),
    np.zeros_like: functools.partial(_full_like, fill_value=0),
    np.empty_like: functools.partial(_full_like, fill_value=0),
    **{getattr(np, name): operator.attrgetter(name) for name in ("real", "imag", "shape", "ndim")},
}
