"""Builds with labels, beside the same lines with no values, and in little memory beside ample memory."""

import statistics
from pathlib import Path

from common import Usage, header, hex_keys, median, megabytes, ratio, row, run, scratch, with_peak_disk

ROUNDS = 5
LABELS = "--values label"
# What awk makes of a line's number. The paths are in no order, and share their first 16 bytes or more.
NAMES = '"file" NR ".dll"'
FAMILIES = '"Trojan.Family" NR * 7919 % 300'
PATHS = '"/usr/share/doc/package-" NR * 7919 % 20011 "/examples/" substr($0, 1, 8) ".txt"'
# A name, the lines, their labels, the flags to measure, and the flags to compare with.
CASES = [
    ("3M distinct names", 3_000_000, NAMES, LABELS, ""),
    ("20M distinct names", 20_000_000, NAMES, LABELS, ""),
    ("3M distinct paths, in no order", 3_000_000, PATHS, LABELS, ""),
    ("10M keys with 300 names", 10_000_000, FAMILIES, LABELS, ""),
    ("8M distinct names, `--memory 128M`", 8_000_000, NAMES, f"{LABELS} --memory 128M", LABELS),
]


def build(flags: str) -> tuple[Usage, int, str]:
    """Returns the usage, the peak disk, and the index's header, which has a checksum of all its bytes."""
    run("rm -f index; sync")
    usage, disk = with_peak_disk(f"digestmap build -q list {flags} -o index")
    return usage, disk, run("od -An -N40 -tx8 index").output


def measure(name: str, count: int, label: str, flags: str, other_flags: str) -> None:
    run(f"""{hex_keys(count)} | awk '{{ print $0 "  " {label} }}' >list""")
    rounds = [(build(other_flags), build(flags)) for _ in range(ROUNDS)]
    assert all((theirs[2] == ours[2]) == (LABELS in other_flags) for theirs, ours in rounds)
    answers = run("head -n 1000 list | digestmap query index").output.splitlines()
    assert len(answers) == 1000 and all(line[34:].split("\t") == [line.split("\t")[1]] * 2 for line in answers)
    others, builds = [theirs[0] for theirs, _ in rounds], [ours[0] for _, ours in rounds]
    disk = statistics.median(ours[1] for _, ours in rounds) / Path("index").stat().st_size
    times = [f"{median(builds):.2f} s", f"{median(others):.2f} s", f"{ratio(builds, others):.2f}"]
    row(name, *times, megabytes(builds[0].peak_bytes), f"{disk:.2f}")


if __name__ == "__main__":
    with scratch():
        header("", "build", "beside", "ratio", "peak memory", "peak disk, × the index")
        for case in CASES:
            measure(*case)
