"""``min``, ``max`` and ``int`` for the kernels that a first analysis waits for.

numba compiles a function for each of these built-ins, and for each mix of types and options. The
ones here are a single instruction, and give the same answers.
"""

import builtins
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

Number = TypeVar("Number", int, float)

# Also for a literal: numba gives each a type of its own, and would compile a helper once for each.
plain_int = cast(type[int], np.int64)


def _second_if(beats: Callable[[Any, Any], bool]) -> Callable[[Any], Any]:
    """Teach numba a function that gives its second argument if that beats the first."""

    def teach(function: Any) -> Any:
        type_callable(function)(lambda context: lambda a, b: context.unify_types(a, b))

        @lower_builtin(function, types.Number, types.Number)
        def choose(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = signature.return_type
            pairs = zip(values, signature.args, strict=True)
            a, b = (context.cast(builder, value, given, kind) for value, given in pairs)
            compare = context.get_function(beats, types.boolean(kind, kind))
            return builder.select(compare(builder, (b, a)), b, a)

        return function

    return teach


@_second_if(operator.lt)
def min(a: Number, b: Number) -> Number:
    return builtins.min(a, b)


@_second_if(operator.gt)
def max(a: Number, b: Number) -> Number:
    return builtins.max(a, b)
