"""Each job here never ends by itself. Another thread must run meanwhile to send it Ctrl-C."""

import os
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from conftest import md5

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs signals and FIFOs")

SCRIPT = """
import digestmap, itertools, mmap, os, signal, threading
known = digestmap.open("plain.dmap")
os.mkfifo("fifo")
with open("vast", "w+b") as file:
    file.truncate(1 << 38)
    vast = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {}
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.parametrize(
    "job",
    [
        "known.contains_many(vast)",
        "known.contains_many(itertools.repeat(bytes(16)))",
        "list(known.scan('vast'))",
        "digestmap.build('fifo', 'plain.dmap')",
        "digestmap.build('vast', 'plain.dmap', format='raw', algo='md5')",
        "digestmap.build(vast, 'plain.dmap', algo='md5')",
        "digestmap.build(itertools.repeat(bytes(16)), 'plain.dmap')",
    ],
)
def test_ctrl_c(plain, job):
    before = plain.path.read_bytes()
    try:
        assert subprocess.check_output([sys.executable, "-c", SCRIPT.format(job)], timeout=30) == b"stopped\n"
    finally:
        Path("vast").unlink()
    assert plain.path.read_bytes() == before and sorted(os.listdir()) == ["fifo", "plain.dmap"]


def test_the_command(plain):
    command = [Path(sysconfig.get_path("scripts"), "digestmap"), "query", "plain.dmap"]
    assert [subprocess.run([*command, word]).returncode for word in [md5(0), md5(1), "x", "--no"]] == [0, 1, 2, 2]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as query:
        print(md5(0), file=query.stdin, flush=True)
        assert query.stdout.readline() == md5(0) + "\n"
        query.send_signal(signal.SIGINT)
        assert query.wait(30) == -signal.SIGINT
