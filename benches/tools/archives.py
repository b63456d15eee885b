"""Scans inside archives, beside unpacking them and then scanning, and checks that both find the same."""

import os
from pathlib import Path

from common import Usage, header, median, megabytes, ratio, row, run, scratch

ROUNDS = 5
CORES = len(os.sched_getaffinity(0))
CARGO = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))


def compare(case: str, find: str, unpack: str) -> None:
    """`unpack` is a shell command that unpacks the archive `$1` into the folder `$2`."""
    run(f"rm -rf packed; mkdir packed; {find} -type f -exec cp -t packed --update {{}} +")
    each = f"""ls packed | xargs -P {CORES} -I @ sh -c 'mkdir "$2" && {unpack}' _ packed/@ unpacked/@"""
    run(f"rm -rf unpacked; mkdir unpacked; {each}")
    run("digestmap hash unpacked 2> /dev/null | awk 'NR % 100 == 1' | digestmap build -q - -o index 2> /dev/null")
    ours: list[Usage] = []
    theirs: list[Usage] = []
    for _ in range(ROUNDS):
        run("rm -rf unpacked; mkdir unpacked; sync")
        # Some crates carry damaged archives as test data, which is exit status 2.
        ours.append(run("digestmap scan --archives index packed > ours 2> /dev/null", (0, 2)))
        theirs.append(run(f"{each} && digestmap scan index unpacked > theirs 2> /dev/null"))
    # Only we look into archives within the archives.
    run("cmp <(grep '!/' ours | grep -v '!/.*!/' | cut -d' ' -f1 | sort) <(cut -d' ' -f1 theirs | sort)")
    size = run("echo $(ls packed | wc -l) archives, $(du -sh --apparent-size unpacked | cut -f1)B unpacked").output
    times = [f"{median(usages):.2f} s" for usages in (ours, theirs)]
    row(f"{case}: {size.strip()}", times[0], megabytes(ours[0].peak_bytes), times[1], f"{ratio(theirs, ours):.1f}")


if __name__ == "__main__":
    with scratch():
        header("", "`scan --archives`", "peak memory", "unpack, then scan", "× ours")
        compare("`.crate` files", f"find {CARGO}/registry/cache -name '*.crate'", 'tar -xf "$1" -C "$2"')
        compare("jars", "find /usr/share/java -name '*.jar'", 'unzip -qo "$1" -d "$2"')
