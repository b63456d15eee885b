"""Packs seeded trees with the real tools, puts other bytes around the archives or cuts them, and
compares digestmap with bsdtar, 7z and unzip. `archives` runs it.

digestmap must find every file that any of the three unpacks without an error. If the archive has not
been cut, it must find the whole tree and succeed. If it has, it must fail.
"""

import hashlib
import random
import subprocess
import tempfile
from pathlib import Path

ROUNDS = 120
SELF_EXTRACTOR = next(Path("/usr/lib").glob("*7zip/7zCon.sfx")).read_bytes()

# Each command packs the current folder into ../packed.
ZIPS = ["zip -qr ../packed.zip .", "zip -qr -fz ../packed.zip .", "7z a -tzip -mm=lzma ../packed.zip ."]
SEVENS = ["7z a ../packed.7z .", "7z a -m0=deflate64 -ms=off ../packed.7z ."]
STREAMS = [
    f"{archiver} | {compressor} > ../packed"
    for archiver in ["tar -c .", "bsdtar -cf - --format pax .", "find . | cpio -o -H newc"]
    for compressor in ["gzip", "bzip2", "xz", "xz -F lzma", "lzip", "lz4", "pzstd"]
]
PEERS = ["bsdtar -xf ../archive", "7z x -y ../archive", "unzip -qo ../archive"]


def shell(script: str, folder: Path) -> "subprocess.CompletedProcess[bytes]":
    return subprocess.run(["bash", "-c", script], cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)


def digests_under(folder: Path) -> set[str]:
    return {hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.rglob("*") if path.is_file()}


def make_archive(rng: random.Random, tree: Path) -> tuple[str, bytes, bool]:
    """Returns how it was made, its bytes, and whether it is whole."""
    for i in range(rng.randint(1, 6)):
        size = rng.choice([1, 511, 512, 70_000, 1_100_000]) if i else 70_000
        (tree / f"{'é' * rng.randint(1, 60)} {i}").write_bytes(rng.randbytes(size))
    kind = rng.choice([ZIPS, SEVENS, STREAMS, STREAMS])
    command = rng.choice(kind)
    shell(command, tree).check_returncode()
    packed = next(tree.parent.glob("packed*")).read_bytes()
    before = rng.choice([b"", b"#!/bin/sh\nexit\n", SELF_EXTRACTOR])
    if rng.random() < 0.25:
        return f"{command}, after {len(before)} bytes, cut", before + packed[: rng.randint(1000, len(packed) - 2000)], False
    if kind is ZIPS and rng.random() < 0.4:
        before = b"GIF89a" + rng.randbytes(90_000)
    after = rng.choice([b"", bytes(5000), rng.randbytes(256)])
    return f"{command}, between {len(before)} and {len(after)} bytes", before + packed + after, True


def compare(seed: int, folder: Path) -> int:
    """Returns how many of the peers could unpack the archive."""
    (tree := folder / "tree").mkdir()
    how, archive, is_whole = make_archive(random.Random(seed), tree)
    (folder / "archive").write_bytes(archive)
    wanted, peers = digests_under(tree) if is_whole else set(), 0
    for number, peer in enumerate(PEERS):
        (unpacked := folder / str(number)).mkdir()
        if shell(peer, unpacked).returncode == 0 and (files := digests_under(unpacked) & digests_under(tree)):
            wanted, peers = wanted | files, peers + 1
    for script in ["digestmap hash --archives archive", "cat archive | digestmap hash --archives"]:
        ours = shell(script, folder)
        found = {line[:64] for line in ours.stdout.decode().splitlines()}
        assert ours.returncode == (0 if is_whole else 2) and wanted <= found, (seed, how, script, ours.stderr)
    return peers


if __name__ == "__main__":
    unpacked_by_peers = 0
    for round_number in range(ROUNDS):
        with tempfile.TemporaryDirectory() as scratch:
            unpacked_by_peers += compare(round_number, Path(scratch)) > 0
    print(f"{ROUNDS} archives are right; a peer could unpack {unpacked_by_peers} of them")
    assert unpacked_by_peers > ROUNDS // 4
