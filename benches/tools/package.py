"""The installed Python package beside `set`, rbloom and Polars, at 10M keys. Half of 1M queries hit."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Container
from pathlib import Path

import digestmap
import polars
import rbloom
from common import header, hex_keys, megabytes, row, run, scratch

KEYS, QUERIES, ROUNDS = 10_000_000, 1_000_000, 9
# A filter can be saved only with a hash of one's own. The digest itself is the cheapest there is.
SAVED = "lambda key: int(key, 16) - 2**127"
# From nothing to the first answer, each from the file that it loads fastest.
STARTS = {
    "digestmap": "import digestmap; known = digestmap.open('index'); found = key in known",
    "`set`": "known = set(open('keys').read().split()); found = key in known",
    "rbloom": f"import rbloom; known = rbloom.Bloom.load('bloom', {SAVED}); found = key in known",
    "Polars": "import polars; known = polars.read_ipc('column')['md5']; found = key in known",
}
TIMED = """
import sys, time
def heap(): return next(int(line.split()[1]) * 1024 for line in open('/proc/self/status') if 'RssAnon' in line)
key, before, start = sys.argv[1], heap(), time.perf_counter()
{}
assert found
print([time.perf_counter() - start, heap() - before])
"""


def start_up(code: str, key: str) -> list[str]:
    runs = [json.loads(subprocess.check_output([sys.executable, "-c", TIMED.format(code), key])) for _ in range(5)]
    seconds, heap = (statistics.median(column) for column in zip(*runs, strict=True))
    return [f"{seconds * 1000:,.1f} ms", megabytes(heap)]


def one_by_one(known: Container[str], queries: list[str]) -> int:
    found = 0
    for key in queries:
        if key in known:
            found += 1
    return found


def main() -> None:
    run(f"{hex_keys(KEYS)} > keys; (awk 'NR % 20 == 0' keys; {hex_keys(QUERIES // 2, seed=1)}) | sort > queries")
    run("shuf --random-source keys queries -o queries")
    keys, text = Path("keys").read_text().split(), Path("queries").read_text()
    absent = run(hex_keys(QUERIES, seed=1)).output
    digestmap.build("keys", "index")
    saved, bloom = rbloom.Bloom(KEYS, 1e-6, eval(SAVED)), rbloom.Bloom(KEYS, 1e-6)
    saved.update(keys)
    saved.save("bloom")
    bloom.update(keys)
    listed, column = polars.Series("md5", keys), polars.Series(text.split())
    listed.to_frame().write_ipc("column")
    index, known, imploded = digestmap.open("index"), set(keys), listed.implode()
    ways: dict[tuple[str, str], Callable[[list[str]], object]] = {
        ("digestmap", "single"): lambda queries: one_by_one(index, queries),
        ("digestmap", "absent"): lambda queries: one_by_one(index, queries),
        ("digestmap", "list"): lambda queries: index.contains_many(queries).count(True),
        ("digestmap", "column"): lambda _: index.contains_many(column).sum(),
        ("`set`", "single"): lambda queries: one_by_one(known, queries),
        ("`set`", "absent"): lambda queries: one_by_one(known, queries),
        ("`set`", "list"): lambda queries: list(map(known.__contains__, queries)).count(True),
        ("rbloom", "single"): lambda queries: one_by_one(bloom, queries),
        ("rbloom", "absent"): lambda queries: one_by_one(bloom, queries),
        ("rbloom", "list"): lambda queries: list(map(bloom.__contains__, queries)).count(True),
        ("Polars", "column"): lambda _: column.is_in(imploded).sum(),
    }
    times: dict[tuple[str, str], list[float]] = {way: [] for way in ways}
    for _ in range(ROUNDS):
        for way, ask in ways.items():
            # New strings, as a scanner has: one that has been hashed before remembers it.
            queries, hits = (absent.split(), 0) if way[1] == "absent" else (text.split(), QUERIES // 2)
            start = time.perf_counter()
            found = ask(queries)
            times[way].append((time.perf_counter() - start) * 1e9 / QUERIES)
            assert found in range(hits, hits + (20 if way[0] == "rbloom" else 1))

    def cell(name: str, how: str) -> str:
        if (name, how) not in times:
            return ""
        ratio = statistics.median(a / b for a, b in zip(times[name, how], times["digestmap", how], strict=True))
        return f"{statistics.median(times[name, how]):,.0f} ns" + (f" ({ratio:.1f}×)" if name != "digestmap" else "")

    header("", "start-up", "heap", "`in`", "`in`, all absent", "a list", "a column")
    for name, code in STARTS.items():
        row(name, *start_up(code, keys[-1]), *(cell(name, how) for how in ("single", "absent", "list", "column")))
    print(f"\nThe index maps {megabytes(os.path.getsize('index'))}, which all processes share.")


if __name__ == "__main__":
    with scratch(builds=False):
        main()
