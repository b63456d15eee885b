"""Scans a tree (by default /usr) beside md5deep and sha256deep, and checks that they agree."""

import shlex
import sys
from pathlib import Path

from common import Usage, header, md5sum_lines, median, megabytes, ratio, row, run, scratch

# Their exit status tells of unused digests and unmatched files.
DEEP = (0, 1, 2, 3)


def compare(case: str, tool: str, tree: str, rounds: int) -> None:
    run("digestmap build -q list -o index")
    ours: list[Usage] = []
    theirs: list[Usage] = []
    for _ in range(rounds):
        ours.append(run(f"digestmap scan -l -0 index {tree} > ours 2> /dev/null"))
        theirs.append(run(f"{tool} -o f -r -l -0 -m list {tree} > theirs", DEEP))
        run("test -s ours && cmp <(sort -z ours) <(sort -z theirs)")
    cells = [f"{median(usages):.3f} s, {megabytes(usages[0].peak_bytes)}" for usages in (ours, theirs)]
    row(case, *cells, f"{ratio(theirs, ours):,.1f}")


def main(tree: str) -> None:
    header("", "digestmap", "md5deep or sha256deep", "× ours")
    for algorithm in ["sha256", "md5"]:
        # This also brings the tree into the page cache.
        run(f"{algorithm}deep -o f -r {tree} | awk 'NR % 100 == 1' > list")
        compare(f"{algorithm}, every 100th file listed", f"{algorithm}deep", tree, 3)
    run(f"echo one > file; (md5sum file; {md5sum_lines(10_000_000)}) > list")
    compare("md5, 10M listed, one small file", "md5deep", "file", 1)


if __name__ == "__main__":
    chosen = Path(sys.argv[1] if len(sys.argv) > 1 else "/usr").resolve()
    with scratch():
        main(shlex.quote(str(chosen)))
