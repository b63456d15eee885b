"""What `query` reads from the disk when none of a 100M-key index is in the page cache."""

import os
import statistics

from common import Usage, header, hex_keys, keys, median, row, run, scratch


def cold(query: str) -> Usage:
    with open("index", "rb") as index:
        os.posix_fadvise(index.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return run(f"digestmap query index {query} > /dev/null", (0, 1))


def report(case: str, usages: list[Usage]) -> None:
    pages = statistics.median(usage.read_bytes / 4096 for usage in usages)
    row(case, f"{pages:,.0f}", f"{median(usages) * 1000:,.0f} ms")


def main() -> None:
    header("", "4 KiB pages read", "time, whole process")
    for flag in ["", "--filter"]:
        run(f"{keys(100_000_000)} | digestmap build -q - --format raw --algo md5 {flag} -o index")
        suffix = f", `{flag}`" if flag else ""
        for case, seed in [("one hit", 0), ("one miss", 1)]:
            report(case + suffix, [cold(key) for key in run(hex_keys(11, seed=seed)).output.split()])
        for count in [] if flag else [1000, 1_000_000]:
            run(f"{hex_keys(count)} > queries")
            report(f"{count:,} hits", [cold("-f queries") for _ in range(3)])


if __name__ == "__main__":
    with scratch():
        main()
