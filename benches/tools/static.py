"""The static command that `.ci/dist commands` has made, beside the one that `cargo build --release` makes."""

from common import ROOT, Usage, header, md5sum_lines, median, megabytes, ratio, row, run, scratch

ROUNDS = 8
JOBS = {
    "scan `/usr`": "scan index /usr -c",
    "scan `/usr/share/java` with `--archives`": "scan index --archives /usr/share/java -c",
    "build 10M lines": "build -q list -o new",
    "build them with labels": "build -q list --values label -o new",
    "query them": "query index -f list",
}


def main() -> None:
    run(f"tar -xf '{ROOT}'/target/dist/digestmap-*-$(uname -m)-unknown-linux-gnu.tar.gz --strip-components 1")
    run(f"{md5sum_lines(10_000_000)} > list; digestmap build -q list -o index")
    header("", "static", "× the usual", "peak memory", "the usual")
    for name, arguments in JOBS.items():
        usages: dict[str, list[Usage]] = {"./digestmap": [], "digestmap": []}
        for turn in range(ROUNDS):
            # Whichever comes second finds memory that has just been used, so they take turns.
            for command in sorted(usages, reverse=turn % 2 == 0):
                usages[command].append(run(f"rm -f new; {command} {arguments} > /dev/null 2>&1", allowed=(0, 1)))
        static, usual = usages.values()
        peaks = [megabytes(runs[-1].peak_bytes) for runs in (static, usual)]
        row(name, f"{median(static):.2f} s", f"{ratio(static, usual):.2f}", *peaks)


if __name__ == "__main__":
    with scratch():
        main()
