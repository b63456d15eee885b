"""Loads a server of 50M digests on loopback, with wrk, for ten seconds a case."""

import json
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common import header, hex_keys, keys, row, run, scratch

BATCH = 10_000
SINGLE = """
local paths, at = {}, 0
for line in io.lines("queries") do paths[#paths + 1] = "/lookup/md5/" .. line end
function request() at = at % #paths + 1; return wrk.format("GET", paths[at]) end
"""
BULK = """
local requests, at = {}, 0
function init() for line in io.lines("batches") do requests[#requests + 1] = wrk.format("POST", "/bulk/md5", nil, line) end end
function request() at = at % #requests + 1; return requests[at] end
"""


def load(url: str, script: str, connections: int, share_absent: float, seconds: int = 10) -> tuple[float, str]:
    """Returns requests per second and the 99th percentile of their times."""
    Path("script.lua").write_text(script)
    report = run(f"wrk -t1 -c{connections} -d{seconds}s --latency -s script.lua {url}").output

    def field(pattern: str) -> str:
        found = re.search(pattern, report)
        return found[1] if found else "0"

    not_ok = int(field(r"3xx responses: (\d+)")) / int(field(r"(\d+) requests in"))
    assert "Socket errors" not in report and abs(not_ok - share_absent) < 0.001, report
    return float(field(r"Requests/sec: +(\S+)")), field(r"99% +(\S+)")


def anonymous(pid: int) -> str:
    time.sleep(2)
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    kib = next(int(line.split()[1]) for line in lines if line.startswith("RssAnon"))
    return f"{kib * 1024 / 1e6:.1f} MB"


@contextmanager
def serving(index: str, memory: int | None = None) -> Iterator[tuple[str, int]]:
    """Yields a server's URL and its process's number. It may be limited to `memory` bytes of heap."""
    limit = ["prlimit", f"--data={memory}"] if memory else []
    command = [*limit, "digestmap", "serve", index, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr
            yield server.stderr.readline().split()[-1], server.pid
        finally:
            server.terminate()


def main() -> None:
    run(f"{keys(50_000_000)} | digestmap build -q - --format raw --algo md5 -o index")
    run(f"paste -d '\\n' <({hex_keys(500_000)}) <({hex_keys(500_000, seed=1)}) > queries")
    queries = Path("queries").read_text().split()
    batches = [json.dumps({"hashes": queries[at : at + BATCH]}) for at in range(0, len(queries), BATCH)]
    Path("batches").write_text("\n".join(batches))

    with serving("index") as (url, pid):
        answer = run(f"head -n1 batches | curl -sS --noproxy '*' --data-binary @- {url}/bulk/md5").output
        assert [known["MD5"].lower() for known in json.loads(answer)] == queries[:BATCH:2]
        header("", "requests/s", "digests/s", "p99", "anonymous memory, idle afterwards")
        row("at start", "", "", "", anonymous(pid))
        for name, script, connections, size in [("single", SINGLE, 16, 1), (f"{BATCH:,} in bulk", BULK, 4, BATCH)]:
            rate, p99 = load(url, script, connections, 0.5 if size == 1 else 0)
            row(f"{name}, {connections} connections", f"{rate:,.0f}", f"{rate * size:,.0f}", p99, anonymous(pid))


if __name__ == "__main__":
    with scratch():
        main()
