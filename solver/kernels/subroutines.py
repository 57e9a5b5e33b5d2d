"""Making a plain function callable from compiled code, without compiling it to machine code.

`numba.njit` optimises and assembles a function, and then again inside each of its callers, and
once more for each integer width or constant that it is given. Here only the outermost caller does,
which takes a quarter of the time, as `benchmarks/compiling.py` shows. This is the one module that
uses Numba's internals.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels meet infinity but never NaN. Nothing here changes how sums round.
FAST_MATH = {"nnan", "nsz"}

compiler, imputils, registry, templates, types = (
    import_module(f"numba.core.{name}")
    for name in ("compiler", "imputils", "registry", "typing.templates", "types")
)


def register(function: Function, *, force_inline: bool) -> Function:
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
    imputils.lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def _widened(given: Any) -> Any:
    is_index = isinstance(given, types.Integer) and given != types.uint64
    return types.int64 if is_index else types.unliteral(given)


def _lower(
    function: Callable[..., Any], argument_types: tuple[Any, ...], force_inline: bool
) -> Any:
    typing = registry.cpu_target.typing_context
    target = registry.cpu_target.target_context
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
