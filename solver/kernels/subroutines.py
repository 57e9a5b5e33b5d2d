"""Making a plain function callable from compiled code, without compiling it to machine code.

`numba.njit` optimises and assembles a function, and then again inside each of its callers, and
once more for each integer width or constant that it is given. Here only the outermost caller does,
which takes a quarter of the time, as `benchmarks/compiling.py` shows. This is the one module that
uses Numba's internals, and `jit` does without it if they have changed.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels meet infinity but never NaN. Nothing here changes how sums round.
FAST_MATH = {"nnan", "nsz"}


def register(function: Function, *, force_inline: bool) -> Function:
    """Makes `function` callable from compiled code."""
    templates = _core("typing.templates")
    types = _core("types")

    @cache
    def lowered(argument_types: tuple[Any, ...]) -> Any:
        return _lower(function, argument_types, force_inline)

    def signature(_: Any, given: tuple[Any, ...], __: Any) -> Any:
        return lowered(tuple(map(_widened, given))).signature

    def call(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        result = lowered(called.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, called, arguments)

    members = {"key": staticmethod(function), "generic": signature}
    template = type("Typing", (templates.AbstractTemplate,), members)
    templates.infer_global(function, types.Function(template))
    _core("imputils").lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def load_directly(dispatcher: Any) -> None:
    """Lets cached code load without the compiler, whose setting up takes most of a second."""
    stored = dispatcher._cache
    load = stored._load_overload
    guard = stored._guard_against_spurious_io_errors
    runtime = _core("runtime").rtsys

    def load_overload(signature: Any, context: Any) -> Any:
        runtime.initialize(context)
        with guard():
            return load(signature, context)

    stored.load_overload = load_overload


def _core(name: str) -> Any:
    return import_module(f"numba.core.{name}")


def _widened(given: Any) -> Any:
    types = _core("types")
    is_index = isinstance(given, types.Integer) and given != types.uint64
    return types.int64 if is_index else types.unliteral(given)


def _lower(
    function: Callable[..., Any], argument_types: tuple[Any, ...], force_inline: bool
) -> Any:
    compiler = _core("compiler")
    typing = _core("registry").cpu_target.typing_context
    target = _core("registry").cpu_target.target_context
    library = target.codegen().create_library(function.__name__)
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model = "numpy"
    flags.forceinline = force_inline
    flags.nrt = False
    flags.fastmath = FAST_MATH
    return compiler.compile_extra(
        typing, target, function, argument_types, None, flags, {}, library=library
    )
