"""The one way in which kernels are compiled."""

import gc
import hashlib
import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_REORDERED = {"reassoc", "contract", "nsz"}
_IDLE_STEPS = {"inline_closure_likes", "nopython_rewrites"}
_HELPER = {"_nrt": False, "no_cpython_wrapper": True, "forceinline": True}


@cache
def _source_digest(file: Path) -> str:
    """Of a file of kernels and of all those that it imports, since their code is built into it."""
    source = file.read_text(encoding="utf-8")
    imported = re.findall(r"^from semis\.kernels\.(\w+) import", source, re.MULTILINE)
    digests = [_source_digest(file.with_name(f"{name}.py")) for name in imported]
    return hashlib.sha256("".join([source, *digests]).encode()).hexdigest()[:12]


class _SourceCache(FunctionCache):
    """numba's cache, which on its own follows one file, and lets a full disk stop the analysis."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = _source_digest(Path(inspect.getfile(function)))
        # In the name too: a new index whose code could not be written would lead to the old code.
        name = f"{self._impl.filename_base}-{digest}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, digest)

    def load_overload(self, *args: Any) -> Any:
        with suppress(Exception):  # a damaged file can raise anything, and compiling mends it
            return super().load_overload(*args)
        with suppress(OSError):
            self.flush()

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            super().save_overload(*args)


class _UninterruptedCompiler(Compiler):
    """Compiling makes so many objects that looking for garbage would take a tenth of the time."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _LeanCompiler(_UninterruptedCompiler):
    """Leaves out the steps that serve array expressions, closures and counts of references.

    If numba renames them, they run again, and nothing is lost but time.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        library._optimize_functions = lambda module: None  # the whole module is optimised later
        self.state.library = library
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [
                step for step in pipeline.passes if step[0].name() not in _IDLE_STEPS
            ]
            pipeline.finalize()
        return pipelines


class _UnaliasedCompiler(_LeanCompiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.flags.noalias = True
        return super().compile_extra(function)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    is_lean = not options.get("_nrt", True)
    options.setdefault("pipeline_class", _LeanCompiler if is_lean else _UninterruptedCompiler)
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # no folder can hold the cache: compile at each start
        compiled._cache = _SourceCache(function)
    return compiled


def kernel(function: Function) -> Function:
    """Compile with strict floating-point arithmetic."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile a loop whose sums may be reordered, so that it runs on SIMD lanes."""
    return _compile(function, fastmath=_REORDERED)


def lean_kernel(function: Function) -> Function:
    """A ``vector_kernel`` that creates no array. Counting no references, it compiles sooner."""
    return _compile(function, fastmath=_REORDERED, _nrt=False)


def unaliased_kernel(function: Function) -> Function:
    """A ``lean_kernel`` whose arrays must not overlap those that it writes: no loop checks it."""
    return _compile(function, fastmath=_REORDERED, _nrt=False, pipeline_class=_UnaliasedCompiler)


def exact_kernel(function: Function) -> Function:
    """A ``lean_kernel`` with strict floating-point arithmetic."""
    return _compile(function, fastmath=False, _nrt=False)


def lean_helper(function: Function) -> Function:
    """A part of lean kernels, which Python cannot call. It is typed once, not at each call."""
    return _compile(function, fastmath=_REORDERED, **_HELPER)


def exact_helper(function: Function) -> Function:
    """A ``lean_helper`` with strict floating-point arithmetic."""
    return _compile(function, fastmath=False, **_HELPER)


def inline_kernel(function: Function) -> Function:
    """Compile a small helper into its callers, which spares reference counting on its arrays."""
    return _compile(function, inline="always")
