"""Gives answers back in the kind of container that the keys came in.

No library is imported here: if the keys are one of its objects, it has been imported already.
"""

import sys
from typing import Any

from ._native import Answers, Reader


def _is(keys: object, library: str, *kinds: str) -> bool:
    return any(isinstance(keys, getattr(sys.modules.get(library), kind, ())) for kind in kinds)


def readable(keys: Any) -> Any:
    """`keys` as the native code takes them."""
    if _is(keys, "numpy", "ndarray"):
        numpy = sys.modules["numpy"]
        if hasattr(keys, "mask"):
            raise TypeError("a masked array has keys that are not there; pass its compressed()")
        if keys.dtype.kind in "OT" or keys.size == 0:
            return keys.tolist()
        return numpy.ascontiguousarray(keys, dtype=keys.dtype.newbyteorder("="))
    # Polars exports a column of no type with a buffer that Arrow forbids.
    if _is(keys, "polars", "Series") and keys.dtype == sys.modules["polars"].Null:
        return keys.cast(str)
    if _is(keys, "pandas", "Series", "Index"):
        return keys.array.__arrow_array__() if _is_arrow_backed(keys) else keys.tolist()
    return keys


def _is_arrow_backed(keys: Any) -> bool:
    return _is(keys.array, "pandas.arrays", "ArrowExtensionArray")


def answer(index: Reader, keys: Any, algo: str | None, *, wants_values: bool) -> Any:
    if type(keys) in (list, tuple):
        return index._many(keys, algo, wants_values).to_list()
    if _is(keys, "pandas", "Series", "Index"):
        return _for_pandas(index, keys, algo, wants_values)
    answers = index._many(readable(keys), algo, wants_values)
    if _is(keys, "numpy", "ndarray"):
        return _for_numpy(answers, wants_values)
    if _is(keys, "polars", "Series", "DataFrame"):
        return sys.modules["polars"].Series(answers).alias(getattr(keys, "name", ""))
    if _is(keys, "pyarrow", "ChunkedArray", "Table"):
        return sys.modules["pyarrow"].chunked_array([sys.modules["pyarrow"].array(answers)])
    if _is(keys, "pyarrow", "Array", "RecordBatch"):
        return sys.modules["pyarrow"].array(answers)
    is_arrow = hasattr(keys, "__arrow_c_array__") or hasattr(keys, "__arrow_c_stream__")
    return answers if is_arrow else answers.to_list()


def _for_numpy(answers: Answers, wants_values: bool) -> Any:
    numpy = sys.modules["numpy"]
    return numpy.array(answers.to_list(), dtype=object) if wants_values else numpy.frombuffer(answers.to_bytes(), dtype=bool)


def _for_pandas(index: Reader, keys: Any, algo: str | None, wants_values: bool) -> Any:
    numpy, pandas = sys.modules["numpy"], sys.modules["pandas"]
    nulls = numpy.asarray(keys.isna())
    # Arrow has nulls of its own. Among Python's objects, they are no keys.
    given = numpy.ones(len(keys), dtype=bool) if _is_arrow_backed(keys) else ~nulls
    answers = index._many(readable(keys if given.all() else keys[given]), algo, wants_values)
    results = numpy.full(len(keys), None if wants_values else False)
    results[given] = _for_numpy(answers, wants_values)
    if wants_values:
        column = pandas.array(results, dtype="UInt64" if index.value_kind == "count" else "string")
    else:
        column = pandas.arrays.BooleanArray(results, nulls)
    return pandas.Series(column, index=getattr(keys, "index", keys), name=keys.name)
