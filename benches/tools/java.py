"""The Java library beside a `HashSet<ByteBuffer>` and the Rust reader, at 10M keys."""

from common import ROOT, keys, run, scratch


def main() -> None:
    run(f"{keys(10_000_000)} > keys; digestmap build -q keys --format raw --algo md5 -o index")
    # Every tenth key in random order, so that the set's entries are not visited as they were made.
    run(
        f"({keys(10_000_000)} | basenc --base16 -w32 | awk 'NR % 10 == 0'; {keys(1_000_000, seed=1)} | basenc --base16 -w32)"
        " | sort | basenc --base16 -d > queries"
    )
    run(f"javac -d . '{ROOT}'/java/src/main/java/digestmap/*.java '{ROOT}/benches/java/Compare.java'")
    print(run("java -Xmx4g -cp . Compare index keys queries").output, end="")
    rust = run(f"cargo run --release --quiet --manifest-path '{ROOT}/Cargo.toml' --example batch -- index queries")
    print(f"| digestmap in Rust | | | | {rust.output.strip()} ns |")


if __name__ == "__main__":
    with scratch():
        main()
