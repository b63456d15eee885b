"""Builds 3M rows (or as many as the argument says) in each large format, beside md5sum lines."""

import hashlib
import sqlite3
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from common import Usage, header, median, megabytes, ratio, row, run, scratch

ROUNDS = 5
Digests = tuple[int, str, str, str]
NSRL = '"SHA-1","MD5","CRC32","FileName","FileSize","ProductCode","OpSystemCode","SpecialCode"\n'
RDS = (
    "CREATE TABLE FILE (sha256 VARCHAR, sha1 VARCHAR, md5 VARCHAR, crc32 VARCHAR,"
    " file_name VARCHAR, file_size INTEGER, package_id INTEGER)"
)
SCAN = "sqlite3 rds 'SELECT sum(length(sha256) + length(sha1) + length(md5)) FROM FILE'"
# A name, the file, and the digests in a row.
INPUTS = [
    ("md5sum lines", "md5sum", 1),
    ("`sha256sum --tag` lines", "tagged", 1),
    ("NSRL 2.x CSV", "nsrl", 2),
    ("JSON Lines", "jsonl", 2),
    ("one JSON array", "array", 2),
    ("RDSv3 SQLite", "rds", 3),
]


def digests(count: int) -> Iterator[Digests]:
    for i in range(count):
        text = hashlib.shake_128(i.to_bytes(8, "little")).hexdigest(68)
        yield i, text[:32], text[32:72], text[72:]


def as_json(i: int, md5: str, _: str, sha256: str) -> str:
    return f'{{"md5": "{md5}", "sha256": "{sha256}", "name": "file{i}", "size": {i}}}'


def as_nsrl(i: int, md5: str, sha1: str, _: str) -> str:
    return f'"{sha1.upper()}","{md5.upper()}","{i:08X}","file{i}.dll",{i},{i % 999},"WIN",""\n'


def write_inputs(count: int) -> None:
    def write(name: str, line: Callable[[int, str, str, str], str], top: str = "", end: str = "") -> None:
        with open(name, "w") as file:
            file.write(top)
            file.writelines(line(*each) for each in digests(count))
            file.write(end)

    write("md5sum", lambda i, md5, sha1, sha256: f"{md5}  file{i}.dll\n")
    write("tagged", lambda i, md5, sha1, sha256: f"SHA256 (file{i}) = {sha256}\n")
    write("nsrl", as_nsrl, NSRL)
    write("jsonl", lambda *each: as_json(*each) + "\n")
    write("array", lambda *each: as_json(*each) + ",", "[", "{}]")
    with sqlite3.connect("rds") as database:
        database.execute(RDS)
        rows = (
            (sha256.upper(), sha1.upper(), md5.upper(), f"{i:08X}", f"file{i}.dll", i, i % 999)
            for i, md5, sha1, sha256 in digests(count)
        )
        database.executemany("INSERT INTO FILE VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def measure(count: int) -> None:
    builds: list[list[Usage]] = [[] for _ in INPUTS]
    scans: list[Usage] = []
    for _ in range(ROUNDS):
        for usages, (_, file, per_row) in zip(builds, INPUTS, strict=True):
            run("rm -f out.dmap; sync")
            usages.append(run(f"digestmap build -q {file} -o out.dmap"))
            assert f'"keys":{per_row * count},' in run("digestmap info --json out.dmap").output
        scans.append(run(SCAN))
    header("", "input", "build", "per byte, × md5sum lines", "peak memory")
    for usages, (name, file, *_) in zip(builds, INPUTS, strict=True):
        size = Path(file).stat().st_size
        per_byte = ratio(usages, builds[0]) * Path("md5sum").stat().st_size / size
        cells = [f"{median(usages):.2f} s", f"{per_byte:.1f}", megabytes(usages[0].peak_bytes)]
        row(name, megabytes(size), *cells)
    print(f"\nRDSv3 takes {ratio(builds[-1], scans):.2f}× sqlite3's scan ({median(scans):.2f} s).")


if __name__ == "__main__":
    with scratch():
        rows_wanted = int(sys.argv[1]) if sys.argv[1:] else 3_000_000
        write_inputs(rows_wanted)
        measure(rows_wanted)
