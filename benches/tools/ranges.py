"""Serves ranges of 2,000 lines, beside nginx serving the same as cached files. Then reads them cold.

With a number of keys as its argument, it instead builds that many, spread over all ranges as Pwned
Passwords' are. Two billion need 60 GB of disk.
"""

import ctypes
import http.client
import os
import random
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common import ROOT, header, megabytes, row, run, scratch, with_peak_disk
from server import load, serving

LINES = 2000
RANGES = 4096
ROUNDS = 5
SCRIPT = f"""
local requests = {{}}
function init() for i = 1, {RANGES} do requests[i] = wrk.format("GET", string.format("/range/%05X", i - 1)) end end
function request() return requests[math.random({RANGES})] end
"""
NGINX = """
daemon off; worker_processes auto; pid nginx.pid; error_log stderr; {user}
events {{}}
http {{
    access_log off; sendfile on; tcp_nopush on; open_file_cache max=10000; keepalive_requests 1000000;
    server {{ listen 127.0.0.1:{port}; root .; }}
}}
"""


def generated(ranges: int, lines: int, first: int = 0) -> str:
    """A command that prints `lines` digests with counts for each of some ranges, in order."""
    return f"./passwords {first} {ranges} {lines}"


def as_served(listed: list[str]) -> bytes:
    return "\r\n".join(line[5:] for line in listed).encode()


def fetch(url: str, number: int) -> tuple[bytes, float]:
    """A range, and the seconds that it took once connected."""
    connection = http.client.HTTPConnection(url.removeprefix("http://"))
    connection.connect()
    start = time.perf_counter()
    connection.request("GET", f"/range/{number:05X}")
    return connection.getresponse().read(), time.perf_counter() - start


@contextmanager
def nginx() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    Path("nginx.conf").write_text(NGINX.format(port=port, user="user root;" if os.geteuid() == 0 else ""))
    with subprocess.Popen(["nginx", "-p", ".", "-c", "nginx.conf"]) as server:
        try:
            time.sleep(1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def beside_nginx() -> None:
    Path("range").mkdir()
    for number in range(RANGES):
        listed = subprocess.check_output(generated(1, LINES, number).split(), text=True).split()
        Path(f"range/{number:05X}").write_bytes(as_served(listed))
    run("digestmap build -q range --values count --ordered -o index 2>/dev/null")
    with serving("index") as (ours, _), nginx() as theirs:
        assert all(fetch(ours, number)[0] == fetch(theirs, number)[0] for number in range(RANGES))
        rates = [[load(url, SCRIPT, 16, 0, seconds=3)[0] for url in (ours, theirs)] for _ in range(ROUNDS)]
    header("", "ranges/s", "× nginx")
    row("digestmap", f"{statistics.median(a for a, _ in rates):,.0f}", f"{statistics.median(a / b for a, b in rates):.2f}")
    row("nginx", f"{statistics.median(b for _, b in rates):,.0f}", "1")
    print()


def cold(ranges: int, lines: int) -> None:
    """Asks for ranges of which no page is cached."""

    def bytes_read(pid: int) -> int:
        return int(Path(f"/proc/{pid}/io").read_text().split("read_bytes: ")[1].split()[0])

    # With this little memory, the server takes the index to be too large to keep.
    with serving("index", memory=min(Path("index").stat().st_size, 8 << 30)) as (url, pid), open("index") as file:
        ratios, times = [], []
        for number in random.Random(1).sample(range(ranges), 200):
            page_out(pid)
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            before = bytes_read(pid)
            body, seconds = fetch(url, number)
            ratios.append((bytes_read(pid) - before) / (20 * lines))
            times.append(seconds * 1000)
            assert body == as_served(run(generated(1, lines, number)).output.split())
    assert min(ratios) >= 1, "the index stayed in memory"
    header("one cold range", "median", "worst of 200")
    row("bytes read, over those of its records", f"{statistics.median(ratios):.1f}", f"{max(ratios):.1f}")
    row("time", f"{statistics.median(times):.1f} ms", f"{max(times):.1f} ms")


def page_out(pid: int) -> None:
    """Unmaps the server's pages of the index, which the system would otherwise keep cached."""
    mapping = next(line for line in Path(f"/proc/{pid}/maps").read_text().splitlines() if line.endswith("/index"))
    start, end = (int(address, 16) for address in mapping.split()[0].split("-"))
    process_madvise, madv_pageout, most = 440, 21, 1 << 30
    process = os.pidfd_open(pid)
    for at in range(start, end, most):
        piece = (ctypes.c_size_t * 2)(at, min(most, end - at))
        assert ctypes.CDLL(None).syscall(process_madvise, process, piece, 1, madv_pageout, 0) > 0
    os.close(process)


def whole(keys: int) -> None:
    lines = keys >> 20
    built, disk = with_peak_disk(
        f"{generated(1 << 20, lines)} | digestmap build -q - --values count --ordered --memory 2G -o index"
    )
    size = Path("index").stat().st_size
    header("keys", "time", "peak memory", "peak disk", "size", "bytes a key")
    cells = [f"{built.seconds:.0f} s", f"{built.peak_bytes >> 20:,} MiB", megabytes(disk), megabytes(size)]
    row(f"{lines << 20:,}", *cells, f"{size / (lines << 20):.2f}")
    print()
    cold(1 << 20, lines)


if __name__ == "__main__":
    with scratch():
        subprocess.run(["rustc", "-O", "--edition=2024", ROOT / "benches/tools/passwords.rs"], check=True)
        if sys.argv[1:]:
            whole(int(sys.argv[1]))
        else:
            beside_nginx()
            cold(RANGES, LINES)
