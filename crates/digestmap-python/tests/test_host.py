"""What the package does to the process that loads it."""

import signal
import subprocess
import sys

import pytest
from conftest import made, md5


def run(script, *flags):
    return subprocess.run([sys.executable, *flags, "-c", script], capture_output=True, text=True, timeout=60, check=False)


def test_it_refuses_to_load_without_the_gil():
    result = run("import sys; sys._is_gil_enabled = lambda: False; import digestmap")
    assert "ImportError: digestmap needs the GIL" in result.stderr
    assert run("import sys; sys._is_gil_enabled = lambda: True; import digestmap").returncode == 0


STRAY_SIGNALS = """
import os, signal, digestmap
{before}
index = digestmap.open("index.dmap")
for _ in range(2):
    os.kill(os.getpid(), signal.SIGBUS)
os.truncate("index.dmap", 0)
try:
    "0" * 32 in index
except digestmap.DamagedIndexError:
    print("guarded")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGBUS")
@pytest.mark.parametrize(
    ("before", "printed"),
    [
        ("signal.signal(signal.SIGBUS, lambda *_: print('host'))", "host\nhost\nguarded\n"),
        ("signal.signal(signal.SIGBUS, signal.SIG_IGN)", "guarded\n"),
        ("", None),
        ("import faulthandler; faulthandler.enable()", None),
    ],
)
def test_a_sigbus_that_is_not_ours_goes_to_the_host_and_the_guard_stays(before, printed):
    made(md5(i) for i in range(1000)).close()
    result = run(STRAY_SIGNALS.format(before=before))
    assert (result.returncode, result.stdout) == ((0, printed) if printed else (-signal.SIGBUS, "")), result.stderr
