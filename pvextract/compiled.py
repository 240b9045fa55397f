"""How functions are compiled with numba, cached on disk and handed to one another.

`compiled` is the default, and `in_place` its faster form for a function that makes no array.
`inlined` is for small helpers of hot loops, and `vectorised` for a loop that sums over the points.
None of them holds the GIL, and all divide as NumPy does: by zero to infinity or NaN, without an
exception. With NUMBA_DISABLE_JIT=1 all run as plain Python, for a debugger to step through.

`python -m benchmarks.compiler` shows what each use of numba's private parts gains.
"""

import ast
import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.types.containers import BaseTuple
from numba.core.types.misc import unliteral
from numba.extending import lower_builtin, register_jitable, type_callable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

Vector = NDArray[np.float64]
VECTOR = types.float64[::1]  # numba's name for a contiguous, one-dimensional Vector


class Ragged(NamedTuple):
    """Lists within one array: list k is values[starts[k] : stops[k]]."""

    values: Vector
    starts: NDArray[np.int64]
    stops: NDArray[np.int64]

    def take(self, rows: NDArray[np.integer]) -> "Ragged":
        """These lists, without a copy of their values."""
        return Ragged(self.values, self.starts[rows], self.stops[rows])

    def longest(self) -> int:
        return int((self.stops - self.starts).max(initial=0))


_ROOT = Path(__file__).parents[1]
_UNCOMPILED: dict[int, Callable[..., Any]] = {}  # by their stand-ins for an address
_TICKET_LOCK = Lock()
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk."""
    return _cached(function, _nrt=True)


def in_place(function: Function) -> Function:
    """As `compiled`, for a function that allocates no array.

    It keeps no reference counts, whose atomic updates would cost more than a short loop's work.
    So a helper that returns views may serve either such functions or `compiled` ones, not both.
    """
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: bool | str) -> Function:
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    # An option that is left unset would be inherited from whichever caller is compiled first.
    dispatcher = numba.njit(fastmath=False, forceinline=False, **options, **_OPTIONS)(function)
    # numba would compile the function anew for each constant that a caller passes to it.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template([*map(unliteral, args)], kws)
    # With no folder to write to, numba raises; the function is then compiled in each process.
    with suppress(RuntimeError):
        dispatcher._cache = _ImportAwareCache(function)
    return dispatcher


def inlined(function: Function) -> Function:
    """Compile into each compiled caller. Called from Python, it stays a Python function."""
    return register_jitable(forceinline=True, fastmath={"contract"}, **_OPTIONS)(function)


def gives_view(function: Function) -> Function:
    """For a helper that returns a bare array to `in_place` code.

    numba allows that only if it pastes the helper in before it compiles, which takes longer.
    """
    return _cached(function, _nrt=True, inline="always")


def vectorised(function: Function) -> Function:
    """As `inlined`, but sums may be regrouped, which a loop needs to use vector instructions."""
    flags = {"contract", "reassoc", "nsz"}
    return register_jitable(forceinline=True, fastmath=flags, **_OPTIONS)(function)


def address_of(function: Any, *argument_types: Any) -> int:
    """The address of a `compiled` function's code for these types, for `call_address`.

    A function passed as an argument would have its caller compiled anew in every process. An
    address is a plain integer, so caller and callee are each compiled once, and both are cached.
    """
    if numba.config.DISABLE_JIT:
        _UNCOMPILED[id(function)] = function
        return id(function)
    function.compile(argument_types)
    result = function.overloads[argument_types]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def call_address(address: int, returns: Any, arguments: tuple[Any, ...]) -> Any:
    """Call what `address_of` found.

    `returns` is a NumPy scalar type or None. Nothing can check it, nor the types in the tuple
    `arguments`: they must be exactly those of the function.
    """
    return _UNCOMPILED[address](*arguments)


@type_callable(call_address)
def _type_call(_: Any) -> Any:
    return lambda address, returns, arguments: getattr(returns, "instance_type", types.none)


@lower_builtin(call_address, types.Integer, types.Any, BaseTuple)
def _compile_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    convention, result_type, argument_types = (
        context.call_conv,
        signature.return_type,
        signature.args[2].types,
    )
    prototype = convention.get_function_type(result_type, argument_types)
    callee = builder.inttoptr(values[0], prototype.as_pointer())
    status, result = convention.call_function(
        builder, callee, result_type, argument_types, cgutils.unpack_tuple(builder, values[2])
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def take_ticket(counter: NDArray[np.int64]) -> int:
    """counter[0], which is then raised by 1. No two threads get the same."""
    with _TICKET_LOCK:
        counter[0] += 1
        return int(counter[0]) - 1


@type_callable(take_ticket)
def _type_ticket(_: Any) -> Any:
    return lambda counter: types.int64


@lower_builtin(take_ticket, types.Array)
def _compile_ticket(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.atomic_rmw("add", first, context.get_constant(types.int64, 1), "monotonic")


class _ImportAwareCache(FunctionCache):
    """numba's cache, keyed also by the modules of this package that the function's imports.

    Cached code holds a copy of all that it calls, but numba watches the function's own file
    alone, and would run a callee's old code after an edit or an upgrade.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        self._prefix = f"{source.stem}.{function.__qualname__}-"
        self._digest = _digest(source)
        name = f"{self._impl.filename_base}.{self._digest}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged file can raise anything as it is unpickled
            self._remove(lambda name: True)
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        self._remove(lambda name: self._digest not in name)
        with suppress(OSError):  # a full disk costs the next process time, and no more
            super().save_overload(signature, result)

    def _remove(self, unwanted: Callable[[str], bool]) -> None:
        with suppress(OSError):
            for path in Path(self.cache_path).glob(f"{self._prefix}*.nb[ic]"):
                if unwanted(path.name):
                    path.unlink()


@cache
def _digest(source: Path) -> str:
    """A hash of a file, and of all files of this package that it imports, however indirectly."""
    files = [source]
    for file in files:
        files.extend([other for other in _imports(file) if other not in files])
    return hashlib.sha256(b"".join(map(_source, files))).hexdigest()[:16]


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()


@cache
def _imports(file: Path) -> list[Path]:
    names = []
    for node in ast.parse(_source(file)).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    stems = [_ROOT.joinpath(*name.split(".")) for name in names if name.startswith("pvextract.")]
    paths = [path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py")]
    return [path for path in dict.fromkeys(paths) if path.is_file()]
