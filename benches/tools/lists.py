"""Builds from 10M md5sum lines and asks about 1M, half of them present, beside hfind and sqlite3."""

from common import Usage, header, hex_keys, md5sum_lines, median, megabytes, ratio, row, run, scratch

ROUNDS = 3
# With no journal, a large cache and a key that is the table: the fastest plain way.
SQLITE = "sqlite3 list.db 'PRAGMA journal_mode=OFF' 'PRAGMA cache_size=-2000000' 'PRAGMA mmap_size=2000000000'"
# A name, how to build, how to query, and how to count the hits in its answers.
TOOLS = [
    ("digestmap", "digestmap build -q list -o list.dmap", "digestmap query list.dmap -f queries", "wc -l"),
    ("hfind", "hfind -i md5sum list", "hfind -f queries list", "grep -vc 'Not Found'"),
    (
        "sqlite3",
        f"{SQLITE} 'CREATE TABLE t (md5 TEXT PRIMARY KEY) WITHOUT ROWID' '.import digests t'",
        f"{SQLITE} 'CREATE TEMP TABLE q (md5 TEXT)' '.import queries q' 'SELECT md5 FROM q WHERE md5 IN t'",
        "grep -cE '^.{32}$'",
    ),
]


def main() -> None:
    run(f"{md5sum_lines(10_000_000)} > list; cut -c1-32 list > digests")
    run(f"paste -d '\\n' <(awk 'NR % 20 == 0' digests) <({hex_keys(500_000, seed=1)}) > queries; sync")
    builds: list[list[Usage]] = [[] for _ in TOOLS]
    queries: list[list[Usage]] = [[] for _ in TOOLS]
    for _ in range(ROUNDS):
        for i, (_, build, query, count) in enumerate(TOOLS):
            run("rm -f list.* list-* answers; sync")
            builds[i].append(run(build))
            queries[i].append(run(f"{query} > answers"))
            assert int(run(f"{count} < answers").output) == 500_000
    header("", "build", "× ours", "peak memory", "1M queries", "× ours")
    for (name, *_), built, asked in zip(TOOLS, builds, queries, strict=True):
        row(
            name,
            f"{median(built):.2f} s",
            f"{ratio(built, builds[0]):.0f}",
            megabytes(built[0].peak_bytes),
            f"{median(asked):.3f} s",
            f"{ratio(asked, queries[0]):.0f}",
        )


if __name__ == "__main__":
    with scratch():
        main()
