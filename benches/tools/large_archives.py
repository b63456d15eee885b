"""Scans one large archive, beside the same content in many small archives of the same kind."""

import gzip
import os
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

from common import Usage, header, median, megabytes, ratio, row, run, scratch

ROUNDS = 7
CONTENT = 10**9
# Larger files are left out, so that the small archives are small.
LARGEST_FILE = 8 * 10**6
SMALL_ARCHIVES = 500
LAYERS = 6

Pack = Callable[[Path, Sequence[Path]], None]


def content() -> list[Path]:
    """Files of /usr that add up to `CONTENT` bytes."""
    files: list[Path] = []
    total = 0
    for folder, _, names in sorted(os.walk("/usr")):
        for path in (Path(folder, name) for name in sorted(names)):
            if total < CONTENT and path.is_file() and not path.is_symlink() and path.stat().st_size < LARGEST_FILE:
                files.append(path)
                total += path.stat().st_size
    return files


def jar(path: Path, files: Sequence[Path]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for file in files:
            archive.write(file)


def tar(path: Path, files: Sequence[Path]) -> None:
    with tarfile.open(path, "w", format=tarfile.GNU_FORMAT, dereference=True) as archive:
        for file in files:
            archive.add(file)


def tar_gz(path: Path, files: Sequence[Path]) -> None:
    tar(Path("plain"), files)
    with open("plain", "rb") as plain, gzip.open(path, "wb", 1) as packed:
        shutil.copyfileobj(plain, packed)


def shares(files: Sequence[Path], count: int) -> list[Sequence[Path]]:
    return [files[len(files) * i // count : len(files) * (i + 1) // count] for i in range(count)]


def image(layer: Pack) -> Pack:
    """As `docker save` writes it: a plain tar of layers."""

    def pack(path: Path, files: Sequence[Path]) -> None:
        layers = [Path(f"layer{i}") for i in range(LAYERS)]
        for name, share in zip(layers, shares(files, LAYERS), strict=True):
            layer(name, share)
        tar(path, layers)

    return pack


def compare(case: str, pack: Pack, files: Sequence[Path]) -> None:
    run("rm -rf one many; mkdir many")
    pack(Path("one"), files)
    for i, share in enumerate(shares(files, SMALL_ARCHIVES)):
        pack(Path(f"many/{i}"), share)
    run("sync")
    cells = []
    for algorithm in ("sha256", "md5"):
        run(f"digestmap hash --algo {algorithm} {files[0]} | digestmap build -q - -o index")
        usages: dict[str, list[Usage]] = {"one": [], "many": []}
        for _ in range(ROUNDS):
            for path, rounds in usages.items():
                # Some of the files are damaged archives, which is exit status 2.
                rounds.append(run(f"digestmap scan --threads 2 -z -v -c index {path} 2> /dev/null", (0, 2)))
        one, many = usages.values()
        assert len(files) <= int(one[0].output) <= int(many[0].output)
        peak = megabytes(max(usage.peak_bytes for usage in one))
        cells += [f"{median(one):.2f} s, {peak}", f"{ratio(one, many):.2f}"]
    row(case, *cells)


if __name__ == "__main__":
    with scratch():
        header("1 GB of files in one", "SHA-256", "× many", "MD5", "× many")
        all_files = content()
        compare("jar", jar, all_files)
        compare("plain tar", tar, all_files)
        compare("image of gzipped layers", image(tar_gz), all_files)
        compare("image of plain layers", image(tar), all_files)
