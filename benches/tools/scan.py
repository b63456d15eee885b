"""Scans a tree (by default /usr) beside openssl and md5deep, and checks that they agree."""

import csv
import os
import shlex
import sys
from pathlib import Path

from common import Usage, header, md5sum_lines, median, megabytes, ratio, row, run, scratch

ROUNDS = 5
# Bit 29 of CPUID leaf 7 is x86's SHA extension.
NO_SHA = "export DIGESTMAP_NO_SHA_INSTRUCTIONS=1 OPENSSL_ia32cap=:~0x20000000;"
EACH = f"xargs -0 -a files -n 1000 -P {len(os.sched_getaffinity(0))}"


def compare(case: str, algorithms: list[str], tree: str, setting: str = "") -> None:
    # Each process writes a file of its own: in a shared one, their lines would be cut into each other.
    digest = "; ".join(f"""{EACH} sh -c 'exec openssl dgst -{name} -r "$@" > theirs.{name}.$$' _""" for name in algorithms)
    ours: list[Usage] = []
    theirs: list[Usage] = []
    reading: list[Usage] = []
    for _ in range(ROUNDS):
        run("rm -f theirs.*")
        theirs.append(run(f"{setting} {digest}"))
        run("cat theirs.* | awk 'NR % 100 == 1' | digestmap build -q - -o index 2> /dev/null")
        ours.append(run(f"{setting} digestmap scan index {tree} > ours 2> /dev/null"))
        reading.append(run(f"{EACH} cat > /dev/null"))
    for name in algorithms:
        hexes = "grep -o '^.\\?[0-9a-f]* ' | tr -d '\\\\' | sort"
        run(f"{setting} cmp <(digestmap hash --algo {name} {tree} 2> /dev/null | {hexes}) <(cat theirs.{name}.* | {hexes})")
    times = [f"{median(usages):.2f} s" for usages in (ours, theirs, reading)]
    row(case, times[0], megabytes(ours[0].peak_bytes), times[1], f"{ratio(theirs, ours):.2f}", times[2])


def report(tree: str) -> None:
    """Times the full report beside a plain scan. The index has tables of the same three algorithms."""
    plain: list[Usage] = []
    full: list[Usage] = []
    for _ in range(2 * ROUNDS + 1):
        plain.append(run(f"digestmap scan index {tree} > ours 2> /dev/null"))
        full.append(run(f"digestmap scan index --all --digests md5,sha1,sha256 --csv {tree} > report 2> /dev/null"))
    with open("report", newline="", encoding="utf-8") as rows:
        hashed = sum(bool(record["sha256"]) for record in csv.DictReader(rows))
    assert hashed == Path("files").read_bytes().count(0)
    print()
    header("all three", "time", "peak memory", "× plain")
    for name, usages in [("plain scan", plain), ("`--all --csv`", full)]:
        row(name, f"{median(usages):.2f} s", megabytes(usages[0].peak_bytes), f"{ratio(usages, plain):.2f}")


def main(tree: str) -> None:
    run(f"find {tree} -type f -print0 > files; {EACH} cat > /dev/null")
    print(run("tr -cd '\\0' < files | wc -c").output.strip(), "files,", run(f"du -sh --apparent-size {tree}").output)
    header("", "digestmap", "peak memory", "openssl", "× ours", "cat")
    for name in ["md5", "sha1", "sha256"]:
        compare(name, [name], tree)
    for name in ["sha1", "sha256"]:
        compare(f"{name}, no SHA instructions", [name], tree, NO_SHA)
    compare("all three", ["md5", "sha1", "sha256"], tree)
    report(tree)

    run(f"echo one > file; (md5sum file; {md5sum_lines(10_000_000)}) > list; digestmap build -q list -o index")
    print()
    header("10M listed, one small file", "time", "peak memory")
    # md5deep's exit status tells of unused digests.
    for name, command in [("digestmap", "digestmap scan -l index file"), ("md5deep", "md5deep -l -m list file")]:
        usage = run(f"{command} 2> /dev/null", (0, 1))
        assert usage.output == "file\n"
        row(name, f"{usage.seconds:.3f} s", megabytes(usage.peak_bytes))


if __name__ == "__main__":
    chosen = Path(sys.argv[1] if len(sys.argv) > 1 else "/usr").resolve()
    with scratch():
        main(shlex.quote(str(chosen)))
