"""Builds from packed MD5 keys in a pipe, under several memory limits, and checks the result.

The one argument is the largest number of keys, by default a billion, which needs 18 GB of disk.
"""

import sys
from pathlib import Path

from common import header, hex_keys, keys, megabytes, row, run, scratch, with_peak_disk

SAMPLE = 10_000


def build(count: int, memory: str) -> str:
    """Prints a row, and returns the index's header, which has a checksum of all its bytes."""
    run("rm -f index; sync")
    built, disk = with_peak_disk(f"{keys(count)} | digestmap build -q - --format raw --algo md5 --memory {memory} -o index")
    verified = run("digestmap verify index")
    assert f"ok, {count:,} keys" in verified.output
    for first in (0, count // 2, count - SAMPLE):
        assert int(run(f"{hex_keys(SAMPLE, first)} | digestmap query -c index").output) == SAMPLE
    assert int(run(f"{hex_keys(SAMPLE, count)} | digestmap query -vc index").output) == SAMPLE
    row(
        f"{count:,}",
        memory,
        f"{built.seconds:.1f} s",
        f"{built.seconds * 1e9 / count:.0f}",
        f"{built.peak_bytes >> 20:,} MiB",
        megabytes(disk),
        f"{disk / Path('index').stat().st_size:.2f}",
        f"{verified.seconds:.1f} s, {verified.peak_bytes >> 20} MiB",
    )
    return run("od -An -N40 -tx8 index").output


def main(largest: int) -> None:
    header("keys", "`--memory`", "time", "ns per key", "peak memory", "peak disk", "× the index", "`verify`")
    for count in (10_000_000, 100_000_000):
        assert len({build(count, memory) for memory in ("8G", "1G", "128M")}) == 1
    build(largest, "1G")


if __name__ == "__main__":
    with scratch():
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000_000)
