import collections.abc
import copy
import multiprocessing
import operator
import os
import pickle
import random
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import digestmap
import pytest
from conftest import ROOT, made, md5, raw, sha256
from digestmap import ClosedError, DamagedIndexError, DigestError, NoTableError, NoValuesError


@pytest.mark.parametrize(
    "spell", [str, str.upper, str.encode, bytes.fromhex, bytearray.fromhex, lambda text: memoryview(bytes.fromhex(text))]
)
def test_every_spelling_of_a_digest(known, spell):
    assert [spell(md5(i)) in known for i in range(100)] == [i % 2 == 0 for i in range(100)]
    assert (known[spell(md5(2))], known.get(spell(sha256(0)))) == ("é2", "long")
    assert (known.get(spell(md5(1))), known.get(spell(md5(1)), 7)) == (None, 7)


def test_it_is_a_dict(known):
    expected = {md5(i): f"é{i}" for i in range(0, 100, 2)} | {sha256(0): "long"}
    assert isinstance(known, collections.abc.Mapping)
    assert dict(known) == dict(known.items()) == expected == known != expected | {md5(0): "other"}
    assert sorted(known.values()) == sorted(expected.values())
    assert (md5(2), "é2") in known.items() and "long" in known.values() and len(known.items()) == 51
    assert (known.tables, known.metadata, known.value_kind) == ({"md5": 50, "sha256": 1}, {"source": "a=b"}, "label")
    with pytest.raises(KeyError):
        known[md5(1)]


@pytest.mark.parametrize("name", ["and_", "or_", "xor", "sub", "le", "lt", "ge", "gt", "eq", "ne"])
def test_it_is_a_set(plain, name):
    assert isinstance(plain, collections.abc.Set) and not isinstance(plain, collections.abc.Mapping)
    apply, model = getattr(operator, name), {md5(i) for i in range(0, 100, 2)}

    def lower(result):
        return result if isinstance(result, bool) else {key.lower() for key in result}

    for numbers in [[], [1], [2, 4], [1, 2], range(0, 100, 2), range(100)]:
        other, upper = {md5(i) for i in numbers}, {md5(i).upper() for i in numbers}
        assert lower(apply(plain, upper)) == apply(model, other)
        assert lower(apply(upper, plain)) == apply(other, model)
        assert plain.isdisjoint(upper) == model.isdisjoint(other)


@pytest.mark.parametrize(
    ("key", "error"),
    [
        *[(key, DigestError) for key in ["", "abc", md5(0)[1:], md5(0) + "\n", "g" * 32, "é" * 16, "\ud800" * 32]],
        *[(key, DigestError) for key in [md5(0) + "00", "a" * 130, b"", b"x" * 17, b"x" * 99]],
        *[(key, NoTableError) for key in [sha256(0), b"x" * 20, sha256(0).encode()]],
        *[(key, TypeError) for key in [None, 7, [md5(0)]]],
    ],
)
def test_what_cannot_be_answered_is_never_false(plain, key, error):
    with pytest.raises(error) as single:
        plain.__contains__(key)
    with pytest.raises(error) as many:
        plain.contains_many([md5(0), key])
    assert type(single.value) is error and many.value.__notes__ == ["at position 1 of the keys"]


def test_a_set_has_no_values(plain):
    for ask in [lambda: plain.get(md5(1)), lambda: plain[md5(0)], lambda: plain.get_many([]), plain.items]:
        with pytest.raises(NoValuesError):
            ask()


def test_text_keys():
    words = made({"pässword": 3, "": 1, md5(0): 2**64 - 1, b"\xff": 4}, keys="text")
    assert words.get_many(["pässword", "pässword".encode(), "", md5(0), "\udcff", "Pässword"]) == [3, 3, 1, 2**64 - 1, 4, None]
    assert md5(0).upper() not in words and sorted(words.values()) == [1, 3, 4, 2**64 - 1]
    with pytest.raises(TypeError, match="cannot be listed"):
        iter(words)


def test_opening_what_is_no_index(plain):
    with pytest.raises(FileNotFoundError) as missing:
        digestmap.open("missing")
    assert missing.value.filename == "missing"
    with pytest.raises(OSError, match="regular file"):
        digestmap.open(".")
    whole = plain.path.read_bytes()
    for content in [b"", b"text" * 99, whole[:-1], whole[:200] + b"\xff" * 99 + whole[299:]]:
        Path("bad").write_bytes(content)
        with pytest.raises(DamagedIndexError):
            digestmap.open(b"bad")


def test_every_golden_file_opens():
    paths = list((ROOT / "tests/golden").rglob("*.dmap"))
    assert paths
    for path in paths:
        with digestmap.open(path) as index:
            index.verify()


def large(name="index.dmap", seed=0):
    packed = random.Random(seed).randbytes(16 * 200_000)
    digestmap.build(packed, name, algo="md5")
    return [packed[at : at + 16] for at in range(0, len(packed), 16)]


def test_a_damaged_page_is_an_error():
    keys = large()
    with open("index.dmap", "r+b") as file:
        file.seek(1 << 20)
        file.write(bytes(4096))
    index, failures = digestmap.open("index.dmap"), 0
    for key in keys:
        try:
            assert key in index
        except DamagedIndexError:
            failures += 1
    assert 256 <= failures < 300
    for ask in [lambda: index.contains_many(keys), index.verify, lambda: list(index)]:
        with pytest.raises(DamagedIndexError):
            ask()


@pytest.mark.skipif(os.name == "nt", reason="Windows refuses the write")
@pytest.mark.parametrize("how", ["longer", "shorter", "middle"])
def test_overwriting_is_an_error(plain, how):
    keys, _ = large(), large("other.dmap", seed=1)
    index = digestmap.open("index.dmap")
    assert all(index.contains_many(keys)) and keys[0] in index
    if how == "middle":
        time.sleep(0.02)
        with open("index.dmap", "r+b") as file:
            file.seek(4096)
            file.write(bytes(2 << 20))
        time.sleep(0.02)
    else:
        shutil.copyfile("other.dmap" if how == "longer" else "plain.dmap", "index.dmap")
    for ask in [lambda: keys[1] in index, lambda: index.contains_many(keys)]:
        with pytest.raises(DamagedIndexError, match="overwritten"):
            ask()


@pytest.mark.filterwarnings("ignore:the .* table .* in the old index")
def test_a_rebuild_leaves_an_open_index_as_it_was(plain):
    assert md5(1) in made([md5(1)], "plain.dmap") and md5(1) not in plain and md5(0) in plain


def test_use_after_close(known):
    keys, scan = iter(known), known.scan("known.dmap")
    next(keys)
    known.close()
    known.close()
    uses = [len, list, pickle.dumps, lambda k: md5(0) in k, lambda k: k.get(md5(0)), lambda k: k.contains_many([])]
    for use in [*uses, lambda k: k.metadata, lambda k: k.__enter__(), lambda _: next(keys), lambda _: next(scan)]:
        with pytest.raises(ClosedError):
            use(known)
    assert "closed" in repr(known)


def test_closing_under_other_threads():
    keys = large()
    packed, index, started, ends = b"".join(keys), digestmap.open("index.dmap"), threading.Barrier(4), []

    def work(ask):
        ask()
        started.wait()
        try:
            while ask():
                pass
        except ClosedError:
            ends.append("closed")

    asks = [lambda: keys[0] in index, lambda: all(index.contains_many(packed)), lambda: all(index.contains_many(keys))]
    threads = [threading.Thread(target=work, args=[ask]) for ask in asks]
    for thread in threads:
        thread.start()
    started.wait()
    index.close()
    for thread in threads:
        thread.join()
    assert ends == ["closed"] * 3


def test_it_pickles_as_its_path(known, monkeypatch):
    monkeypatch.chdir("..")
    assert len(pickle.dumps(known)) < 300 and copy.deepcopy(known) == known
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        assert pool.map(known.get, [raw(1), raw(2)]) == [None, "é2"]


def test_start_up_imports_nothing_heavy(plain):
    code = "import os, sys; old = {*sys.modules}; import digestmap; digestmap.open('plain.dmap'); print(*{*sys.modules} - old)"
    new = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {name.split(".")[0] for name in new} <= {"digestmap", "__future__"}
