"""What the whole-program benchmarks share. Each runs in a scratch folder, and removes it."""

import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RELEASE = ROOT / "target" / "release"


@dataclass
class Usage:
    seconds: float
    peak_bytes: int
    read_bytes: int
    output: str


@contextmanager
def scratch(builds: bool = True) -> Iterator[None]:
    """Builds the release binaries, puts them on the path, and moves to an empty folder."""
    if builds:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    os.environ["PATH"] = f"{RELEASE}:{os.environ['PATH']}"
    os.environ["LC_ALL"] = "C"
    folder = tempfile.mkdtemp(dir=ROOT / "target")
    os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(ROOT)
        shutil.rmtree(folder)


def run(script: str, allowed: tuple[int, ...] = (0,)) -> Usage:
    """Runs a shell command. The peak memory is that of its largest process."""
    with tempfile.NamedTemporaryFile("r") as usage:
        timed = ["/usr/bin/time", "-q", "-f", "%M %I", "-o", usage.name, "bash", "-c", script]
        start = time.perf_counter()
        done = subprocess.run(timed, stdout=subprocess.PIPE, text=True)
        seconds = time.perf_counter() - start
        assert done.returncode in allowed, f"{script} ended with {done.returncode}"
        kib, blocks = map(int, usage.read().split())
    return Usage(seconds, kib * 1024, blocks * 512, done.stdout)


def with_peak_disk(script: str) -> tuple[Usage, int]:
    """As `run`, with the most bytes that the disk held meanwhile beyond what it held before."""
    before = peak = shutil.disk_usage(".").used
    with ThreadPoolExecutor() as pool:
        running = pool.submit(run, script)
        while not running.done():
            peak = max(peak, shutil.disk_usage(".").used)
            time.sleep(0.02)
    return running.result(), peak - before


def keys(count: int, first: int = 0, seed: int = 0) -> str:
    """A command that prints keys `first` on, packed. They are AES of a counter, so all distinct."""
    cipher = f"openssl enc -aes-128-ctr -K {seed:032x} -iv {first:032x} -in /dev/zero 2>/dev/null"
    return f"{cipher} | head -c {16 * count}"


def hex_keys(count: int, first: int = 0, seed: int = 0) -> str:
    return f"{keys(count, first, seed)} | basenc --base16 -w32 | tr A-F a-f"


def md5sum_lines(count: int) -> str:
    return hex_keys(count) + """ | awk '{ print $0 "  file" NR }'"""


def median(usages: list[Usage]) -> float:
    return statistics.median(usage.seconds for usage in usages)


def ratio(theirs: list[Usage], ours: list[Usage]) -> float:
    return statistics.median(a.seconds / b.seconds for a, b in zip(theirs, ours, strict=True))


def header(*names: str) -> None:
    row(*names)
    print("|---|" + "--:|" * (len(names) - 1))


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def megabytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"
