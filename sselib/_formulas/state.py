"""Whether a function has a memory. The compiled path calls it less often than NumPy does."""

import io
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from .formula import Untraceable

_LIBRARIES = {
    *sys.stdlib_module_names,
    "cloudpickle",
    "numpy",
    "scipy",
    "sselib",
    "xarray",
    "pandas",
}


class _ByValue(cloudpickle.Pickler):
    """It also takes a function of the user's modules whole, with the globals that it names."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is FunctionType and str(value.__module__).split(".")[0] not in _LIBRARIES:
            # Its module holds the original and not this twin, so a name will not do.
            parts = value.__globals__, value.__name__, value.__defaults__, value.__closure__
            twin = FunctionType(value.__code__, *parts)
            twin.__kwdefaults__ = value.__kwdefaults__
            twin.__dict__ = value.__dict__
            value = twin
        return super().reducer_override(value)


def _pickled(function: Any) -> bytes:
    _ByValue(file := io.BytesIO()).dump(function)
    return file.getvalue()


def require_no_state(function: Callable[..., Any], calls: list[tuple[Any, ...]]) -> None:
    """Refuse a function that these calls change, after the first, which may fill a cache.

    They go to a copy, so that the run finds the function itself as it was.
    """
    states = set()
    try:
        copy = cloudpickle.loads(_pickled(function))
        for arguments in calls:
            with suppress(Exception), np.errstate(all="ignore"):  # the run will report it
                copy(*arguments)
            states.add(_pickled(copy))
    except Exception as error:  # each object fails in its own way
        raise Untraceable(
            f"something that cannot be copied ({error}), and may keep state"
        ) from error
    if len(states) > 1:
        raise Untraceable("state that it keeps from call to call")
