import random

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import made, md5, raw, sha256
from digestmap import DigestError, NoTableError

HEX = [md5(0).upper(), md5(1), None, sha256(0), sha256(1), md5(2)]
RAW = [text and bytes.fromhex(text) for text in HEX]
FOUND = [True, False, None, True, False, True]
VALUES = ["é0", None, None, "long", None, "é2"]


def test_iterables_and_packed_buffers(known, plain):
    keys = [md5(i) for i in range(5)]
    for given in [keys, tuple(keys), iter(keys), dict.fromkeys(keys)]:
        assert known.get_many(given) == ["é0", None, "é2", None, "é4"]
    packed = b"".join(map(raw, range(4)))
    for given in [packed, bytearray(packed), memoryview(packed)]:
        assert plain.contains_many(given) == known.contains_many(given, algo="MD5") == [True, False, True, False]
    assert plain.contains_many(b"") == plain.contains_many([]) == []
    for index, given, algo, error in [
        (known, packed, None, DigestError),
        (plain, packed[1:], None, DigestError),
        (plain, md5(0).encode(), None, DigestError),
        (known, [sha256(0)], "md5", DigestError),
        (plain, packed, "ntlm", NoTableError),
        (plain, md5(0), None, TypeError),
        (plain, memoryview(packed)[::2], None, ValueError),
    ]:
        with pytest.raises(error):
            index.contains_many(given, algo=algo)


@pytest.mark.parametrize("dtype", ["U", ">U64", "S", "S70", object, "T"])
def test_numpy_hex(known, dtype):
    keys = np.array([text or md5(3) for text in HEX] * 2, dtype=dtype)
    for given, step in [(keys[:6], 1), (keys[5::-1], -1)]:
        found = known.contains_many(given)
        assert found.dtype == bool and found.tolist() == [bool(one) for one in FOUND][::step]
        assert known.get_many(given).tolist() == VALUES[::step]
    assert known.contains_many(keys[:0]).shape == (0,)


def test_numpy_binary_with_zeros_at_the_end():
    keys = [raw(0)[:12] + bytes(4), raw(1), bytes.fromhex(sha256(0))[:16] + bytes(16)]
    index = made(keys)
    assert index.contains_many(np.array([*keys, raw(2)])).tolist() == [True, True, True, False]
    packed = np.frombuffer(keys[0] + raw(2), dtype=np.uint8)
    for given in [packed, packed.reshape(2, 16), packed.view("S16"), packed.view("V16")]:
        assert index.contains_many(given, algo="md5").tolist() == [True, False]
    for given in [np.arange(4), np.ma.array([md5(0)])]:
        with pytest.raises(TypeError):
            index.contains_many(given)


@pytest.mark.filterwarnings("ignore:the .* table .* in the old index")
def test_numpy_padding_that_leaves_a_length_in_doubt_is_refused():
    short, sha1, long = raw(0), raw(1) + b"sha1", bytes.fromhex(sha256(0))
    for keys, algo in [([short, sha1], ()), ([sha1, short], "md5,sha1"), ([short, long, sha1], ()), ([long[:28], long], ())]:
        with pytest.raises(DigestError, match="algo="):
            made(np.array(keys), algo=algo)
    ends_in_zeros = [sha1, raw(2) + b"abc\0", raw(3) + bytes(4)]
    for keys, dtype, algo in [
        (ends_in_zeros, "S20", "sha1"),
        (ends_in_zeros[:2], "S20", ()),
        ([short, raw(1)[:15] + b"\0"], "S20", "md5"),
        ([short, long, long[:31] + b"\0"], "S32", ()),
    ]:
        index = made(np.array(keys, dtype=dtype), algo=algo)
        assert len(index) == len(keys) and all(key in index for key in keys)
    assert len(made(np.array([short.hex(), sha1.hex()], dtype="S"))) == 2


@pytest.mark.parametrize("kind", ["string", "large_string", "string_view", "binary", "large_binary", "binary_view"])
def test_arrow(known, kind):
    column = pa.array(HEX if "string" in kind else RAW, kind)
    assert known.contains_many(column).equals(pa.array(FOUND))
    assert known.get_many(column[1:]).to_pylist() == VALUES[1:]
    assert known.contains_many(pa.chunked_array([column[:2], column[:0], column[2:]])).equals(pa.chunked_array([FOUND]))


def test_other_arrow_shapes(known):
    assert known.contains_many(pa.array([raw(0), None, raw(1)], pa.binary(16))[1:]).to_pylist() == [None, False]
    assert known.contains_many(pa.array(HEX).dictionary_encode()).to_pylist() == FOUND
    assert known.contains_many(pa.array([None], pa.string()).dictionary_encode()).to_pylist() == [None]
    assert known.contains_many(pa.nulls(2)).to_pylist() == [None, None]
    assert known.contains_many(pa.table({"md5": HEX})).to_pylist() == FOUND
    for given, error in [(pa.array([1]), TypeError), (pa.table({"a": HEX, "b": HEX}), TypeError), (pa.array([""]), DigestError)]:
        with pytest.raises(error):
            known.contains_many(given)


@pytest.mark.parametrize("dtype", [None, object, "string[python]", "string[pyarrow]", "category", pd.ArrowDtype(pa.string())])
def test_pandas(known, dtype):
    frame = pd.DataFrame({"digest": pd.Series(HEX, dtype=dtype, index=list("abcdef"))})
    found = known.contains_many(frame.digest)
    assert list(frame[found].index) == ["a", "d", "f"] and list(frame[~found].index) == ["b", "e"]
    assert known.get_many(frame.digest).dropna().to_dict() == {"a": "é0", "d": "long", "f": "é2"}


def test_counts_stay_whole():
    index, keys = made({md5(0): 2**64 - 1}), [md5(0), md5(1)]
    assert index.get_many(pd.Series(keys)).tolist() == [2**64 - 1, pd.NA]
    assert index.get_many(pl.Series(keys)).to_list() == [2**64 - 1, None]


def test_polars(known):
    frame = pl.DataFrame({"hex": HEX, "raw": RAW, "n": range(6)})
    assert frame.filter(known.contains_many(frame["raw"]))["n"].to_list() == [0, 3, 5]
    assert known.contains_many(frame["hex"].cast(pl.Categorical)).to_list() == FOUND
    assert known.contains_many(pl.Series([None])).to_list() == [None]
    lazy = frame.lazy().select(pl.col("hex").map_batches(known.get_many, pl.String, is_elementwise=True))
    assert lazy.collect().to_dict(as_series=False) == {"hex": VALUES}


def test_duckdb(known):
    database = duckdb.connect()
    database.register("files", pa.table({"digest": HEX, "n": range(6)}))
    database.create_function("known", lambda keys: known.contains_many(keys), ["VARCHAR"], "BOOLEAN", type="arrow")
    assert database.sql("SELECT n FROM files WHERE known(digest) ORDER BY n").fetchall() == [(0,), (3,), (5,)]
    assert pa.array(known.contains_many(database.sql("SELECT digest FROM files ORDER BY n"))).to_pylist() == FOUND


def test_many_blocks_agree_with_a_dict():
    rng = random.Random(1)
    keys = [rng.randbytes(rng.choice([16, 20, 32])) for _ in range(140_000)]
    model = {key: i for i, key in enumerate(keys) if rng.random() < 0.5}
    index, expected = made(model), [model.get(key) for key in keys]
    assert index.get_many(keys) == expected == index.get_many(pl.Series([key.hex() for key in keys])).to_list()
    assert dict(index.items()) == {key.hex(): value for key, value in model.items()}
