"""`diff` and `build --patch` beside a fresh build, at 50M keys (or as many as the argument says) with 1% changed."""

import sys
from pathlib import Path

from common import Usage, header, hex_keys, median, megabytes, ratio, row, run, scratch

ROUNDS = 3


def measure(count: int) -> None:
    run(f"{hex_keys(count)} | digestmap build -q - -o old.dmap; {hex_keys(count, first=count // 200)} > new.txt")
    header("", "time", "× a fresh build", "peak memory")
    for memory in ("", " --memory 256M"):
        scripts = {
            "build": f"digestmap build -q new.txt -o new.dmap{memory}",
            "diff": f"digestmap diff old.dmap new.dmap{memory} > week.diff 2> /dev/null",
            "build --patch": f"digestmap build -q old.dmap --patch week.diff.zst -o patched.dmap{memory}",
        }
        usages: dict[str, list[Usage]] = {name: [] for name in scripts}
        for _ in range(ROUNDS):
            run("rm -f new.dmap patched.dmap")
            for name, script in scripts.items():
                # Memory that has only just been freed is cheaper to touch, which would favour whoever comes next.
                run("sync; sleep 4")
                usages[name].append(run(script, allowed=(1,) if name == "diff" else (0,)))
                run("[[ ! -f week.diff ]] || zstd -qf --rm week.diff")
            run("cmp new.dmap patched.dmap")
        for name, runs in usages.items():
            peak = megabytes(max(usage.peak_bytes for usage in runs))
            row(f"`{name}{memory}`", f"{median(runs):.1f} s", f"{ratio(runs, usages['build']):.2f}", peak)
    delta, index = (Path(name).stat().st_size for name in ("week.diff.zst", "new.dmap"))
    print(f"\nWith zstd the delta has {megabytes(delta)}, which is {delta / index:.2%} of the index.")


if __name__ == "__main__":
    with scratch():
        measure(int(sys.argv[1]) if sys.argv[1:] else 50_000_000)
