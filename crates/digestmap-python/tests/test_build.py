import os
import subprocess
import sys
from pathlib import Path

import digestmap
import numpy as np
import polars as pl
import pytest
from conftest import made, md5, raw, sha256
from digestmap import BuildError, DigestError, LeftOut, ListWarning


def test_every_source_gives_the_bytes_that_the_command_does():
    keys = [md5(i) for i in range(40_000)]
    Path("-list").write_text("\n".join(keys))
    subprocess.run([sys.executable, "-m", "digestmap", "build", "./-list", "-o", "expected.dmap"], check=True)
    packed = bytes.fromhex("".join(keys))
    for source in [
        *["-list", Path("-list"), ["-list"], Path().glob("-l*"), digestmap.open("expected.dmap")],
        *[keys, set(keys), map(str.upper, keys), map(bytes.fromhex, keys), packed, np.array(keys), pl.Series(keys)],
    ]:
        digestmap.build(source, "-index", algo="md5")
        assert Path("-index").read_bytes() == Path("expected.dmap").read_bytes()


def test_the_summary():
    Path("a.csv").write_text(f"md5,name\n{md5(0)},zero\n{md5(0)},nil\n{md5(1)},one\n{md5(2)[1:]},cut\n{'0' * 32},none\n")
    Path("gone").write_text(md5(1))
    with pytest.warns(ListWarning, match="a.csv:5"):
        summary = digestmap.build(["a.csv"], "out.dmap", values="label", on_conflict="join", remove="gone", skip_bad=True)
    assert (summary.keys, summary.tables, summary.size) == (1, {"md5": 1}, summary.path.stat().st_size)
    assert (summary.duplicates, summary.conflicts, summary.removed, summary.skipped) == (1, 1, 1, 1)
    assert summary.left_out == [LeftOut("placeholder", 1, "a.csv", 6)] and len(summary.warnings) == 1
    assert digestmap.open("out.dmap") == {md5(0): "nil | zero"}


@pytest.mark.filterwarnings("ignore:the .* table .* in the old index")
def test_pairs_and_options():
    assert made([(md5(0), 2), [raw(0), np.int64(3)]], on_conflict="sum") == {md5(0): 5}
    assert made([md5(0)] * 3, values="count", on_conflict="sum") == {md5(0): 3}
    assert made({md5(0): "a"}, values="none") == {md5(0)}
    assert made([md5(0)], algo="ntlm").tables == {"ntlm": 1}
    assert sha256(0) in made([sha256(0)], truncate=True, filter=True, memory="128M", threads=1, temp_dir=".")
    assert md5(0) not in made([], allow_empty=True)
    Path("words").write_text("one\n")
    assert made(["words"], keys="text").contains_many(["one", "words"]) == [True, False]
    assert made(["two", "words"], keys="text").contains_many(["one", "words"]) == [False, True]


def test_patch():
    made({md5(0): "a", md5(1): "b"}, "old.dmap")
    made({md5(1): "c", md5(2): "d"}, "new.dmap")
    diff = subprocess.run([sys.executable, "-m", "digestmap", "diff", "old.dmap", "new.dmap"], capture_output=True)
    Path("week.diff").write_bytes(diff.stdout)
    assert digestmap.build("old.dmap", "old.dmap", patch="week.diff").keys == 2
    assert Path("old.dmap").read_bytes() == Path("new.dmap").read_bytes()


def test_ordered():
    counts = {sha256(i): 10**9 if i == 5 else i % 7 for i in range(600)}
    ordered = made(counts, ordered=True)
    assert all(ordered[key] == count for key, count in counts.items()) and sha256(600) not in ordered
    with pytest.warns(ListWarning, match="was ordered, and this one is not"):
        made(counts)


def failing():
    yield from map(md5, range(100_000))
    raise ZeroDivisionError


@pytest.mark.parametrize(
    ("source", "options", "error", "words"),
    [
        ("bad", {}, BuildError, "bad:2: damaged digest(.|\n)*skip_bad=True"),
        (["missing"], {}, FileNotFoundError, "missing"),
        ([], {}, BuildError, "allow_empty"),
        ([md5(0)[1:]], {}, DigestError, "not a digest"),
        ([md5(0), "bad"], {}, DigestError, "position 1"),
        ([sha256(0)], {"algo": "md5"}, DigestError, "none of md5"),
        (pl.Series([md5(0), None]), {}, DigestError, "null"),
        ([md5(0), (md5(1), 1)], {}, TypeError, "pair"),
        ([(md5(0), 1), md5(1)], {}, TypeError, "needs its count"),
        ([(md5(0), -1)], {}, OverflowError, "negative"),
        ([(md5(0), 1), (md5(0), 2)], {"on_conflict": "error"}, BuildError, "two values"),
        ([md5(0)], {"on_conflict": "all"}, ValueError, "possible values"),
        (map(md5, range(200_000)), {"temp_dir": "missing"}, BuildError, "not a folder"),
        (failing(), {}, ZeroDivisionError, None),
    ],
)
def test_a_failure_leaves_the_old_index(plain, source, options, error, words):
    Path("bad").write_text(f"{md5(0)}\n{md5(1)[1:]}\n")
    before = plain.path.read_bytes()
    with pytest.raises(error, match=words):
        digestmap.build(source, "plain.dmap", **options)
    assert plain.path.read_bytes() == before and sorted(os.listdir()) == ["bad", "plain.dmap"]


def test_a_list_is_not_replaced():
    Path("list").write_text("mine")
    with pytest.raises(BuildError, match="force"):
        digestmap.build([md5(0)], "list")
    assert Path("list").read_text() == "mine"


def test_the_gate_refuses_an_index_and_reports_why():
    Path("feed").write_text("".join(f"{md5(i)}  name{i}\n" for i in range(4)))
    first = digestmap.build("feed", "out.dmap", values="source+label", strict=True)
    assert first.lists == [digestmap.ListFile("feed", "lines that start with a digest", 4, {})]
    assert first.previous_tables is None and first.version == digestmap.__version__
    before = Path("out.dmap").read_bytes()

    with pytest.raises(BuildError, match="remove=") as denied:
        digestmap.build([(md5(0), "ours"), (md5(9), "x")], "out.dmap", deny="feed")
    assert denied.value.summary.denied == {md5(0): "ours"}
    with pytest.warns(digestmap.ListWarning), pytest.raises(BuildError, match='tolerate="shrink"') as shrunk:
        digestmap.build([md5(0)], "out.dmap", strict=True)
    assert (shrunk.value.summary.warning_kinds, shrunk.value.summary.previous_tables) == (["shrink"], {"md5": 4})
    assert Path("out.dmap").read_bytes() == before
