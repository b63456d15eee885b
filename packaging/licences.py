"""`licences.py PACKAGE TARGET` prints the licence texts of every crate that is linked into a package."""

import json
import re
import subprocess
import sys
from pathlib import Path

NAMES = re.compile(r"licen[cs]e|copying|copyright|notice|unlicense", re.IGNORECASE)


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked"], stdout=subprocess.PIPE, text=True, check=True).stdout


def main(package: str, target: str) -> None:
    tree = cargo("tree", "-p", package, "--target", target, "--edges", "normal,no-proc-macro", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    crates = json.loads(cargo("metadata", "--format-version", "1", "--filter-platform", target))["packages"]
    # Many crates have the same text, which is printed once.
    users: dict[str, list[str]] = {}
    for crate in crates:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            # The C sources that a crate bundles have their own licences, further down.
            files = sorted(path for path in Path(crate["manifest_path"]).parent.rglob("*") if NAMES.match(path.name))
            texts = [path.read_text(errors="replace").strip() for path in files if path.is_file() and path.suffix != ".rs"]
            authors = ", ".join(crate["authors"]) or crate["repository"]
            for text in dict.fromkeys(texts or [f"This crate has no licence file. It is by {authors}."]):
                users.setdefault(text, []).append(f"{crate['name']} {crate['version']} ({crate['license']})")
    for text, names in users.items():
        print("=" * 80, *names, "=" * 80, text, "", sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
