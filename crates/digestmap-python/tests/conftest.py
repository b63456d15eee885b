import hashlib
from pathlib import Path

import digestmap
import pytest

ROOT = Path(__file__).resolve().parents[3]


def md5(i):
    return hashlib.md5(str(i).encode()).hexdigest()


def sha256(i):
    return hashlib.sha256(str(i).encode()).hexdigest()


def raw(i):
    return bytes.fromhex(md5(i))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def made(source, name="index.dmap", **options):
    digestmap.build(source, name, **options)
    return digestmap.open(name)


@pytest.fixture
def known():
    """The MD5 of each even number below 100, and the SHA-256 of 0, with labels."""
    pairs = {md5(i): f"é{i}" for i in range(0, 100, 2)} | {sha256(0): "long"}
    with made(pairs, "known.dmap", meta={"source": "a=b"}) as index:
        yield index


@pytest.fixture
def plain():
    with made((md5(i) for i in range(0, 100, 2)), "plain.dmap") as index:
        yield index
