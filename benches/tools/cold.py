"""What `query` takes when the index is not in the page cache, or does not fit there.

The second table needs a control group whose memory is limited to 100 MB: pass its folder.
"""

import json
import math
import os
import sqlite3
import statistics
import subprocess
import sys

from common import Usage, header, hex_keys, keys, median, ratio, row, run, scratch

ROUNDS = 7
LOOKUPS = 10_000


def evict(path: str) -> None:
    with open(path, "rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cold(query: str) -> Usage:
    evict("index")
    return run(f"digestmap query index {query}", (0, 1))


def report(case: str, usages: list[Usage]) -> None:
    pages = statistics.median(usage.read_bytes / 4096 for usage in usages)
    row(case, f"{pages:,.0f}", f"{median(usages) * 1000:,.0f} ms")


def random_reads(count: int, depth: int) -> Usage:
    """Direct reads with no other work, and without the time that fio takes to start."""
    flags = f"--rw=randread --direct=1 --ioengine=libaio --iodepth={depth} --iodepth_batch_submit={depth // 4 or 1}"
    usage = run(f"fio --name=a --filename=index --readonly --number_ios={count} --randrepeat=0 {flags} --output-format=json")
    usage.seconds = json.loads(usage.output)["jobs"][0]["read"]["runtime"] / 1000
    return usage


def not_cached(count: int) -> None:
    header("", "4 KiB pages read", "time")
    run(f"{keys(count)} | digestmap build -q - --format raw --algo md5 -o index; {hex_keys(LOOKUPS)} > queries")
    for case, seed in [("one hit", 0), ("one miss", 1)]:
        report(case, [cold(key) for key in run(hex_keys(11, seed=seed)).output.split()])
    # A record for each lookup, and the pages of pilots that they touch.
    pilots = count / 3 / 4096
    needed = LOOKUPS + round(pilots * (1 - math.exp(-LOOKUPS / pilots)))
    ours: list[Usage] = []
    depths: dict[int, list[Usage]] = {depth: [] for depth in (1, 16, 64, 256)}
    for _ in range(ROUNDS):
        ours.append(cold("-f queries"))
        assert ours[-1].output.count("\n") == LOOKUPS
        for depth, usages in depths.items():
            usages.append(random_reads(needed, depth))
    report(f"{LOOKUPS:,} hits", ours)
    best = min(depths, key=lambda depth: median(depths[depth]))
    for depth in (1, best):
        report(f"fio: the pages that those need, {depth} at a time ({ratio(depths[depth], ours):.2f}× ours)", depths[depth])


def oversized(count: int, group: str) -> None:
    run(f"{keys(count)} | digestmap build -q - --format raw --algo md5 -o index; {hex_keys(10 * LOOKUPS)} > queries")
    with subprocess.Popen(["digestmap", "dump", "--sorted", "index"], stdout=subprocess.PIPE, text=True) as dump:
        with sqlite3.connect("list.db") as database:
            database.execute("CREATE TABLE t (md5 BLOB PRIMARY KEY) WITHOUT ROWID")
            database.executemany("INSERT INTO t VALUES (?)", ((bytes.fromhex(line),) for line in dump.stdout or []))
    # Sorted queries walk its tree in order, which is its fastest way.
    with sqlite3.connect("list.db") as database, open("queries") as lines:
        database.execute("CREATE TABLE q (md5 BLOB PRIMARY KEY) WITHOUT ROWID")
        database.executemany("INSERT INTO q VALUES (?)", ((bytes.fromhex(line),) for line in lines))
    run("sync")
    tools = {
        "digestmap": ("index", "digestmap query index -c -f queries"),
        "sqlite3": ("list.db", "sqlite3 list.db 'SELECT count(*) FROM q CROSS JOIN t USING (md5)'"),
    }
    usages: dict[str, list[Usage]] = {name: [] for name in tools}
    for _ in range(3):
        for name, (file, command) in tools.items():
            evict(file)
            usages[name].append(run(f"echo $$ > {group}/cgroup.procs && exec {command}"))
            assert int(usages[name][-1].output) == 10 * LOOKUPS
    print()
    header(f"{10 * LOOKUPS:,} hits", "4 KiB pages read", "time")
    report("digestmap", usages["digestmap"])
    report(f"sqlite3 ({ratio(usages['sqlite3'], usages['digestmap']):.2f}× ours)", usages["sqlite3"])


if __name__ == "__main__":
    with scratch():
        not_cached(100_000_000)
        if len(sys.argv) > 1:
            oversized(25_000_000, sys.argv[1])
