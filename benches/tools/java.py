"""The Java library beside a `HashSet<ByteBuffer>`, at 10M keys."""

from common import RELEASE, ROOT, keys, run, scratch

JNA = "/usr/share/java/jna.jar"


def main() -> None:
    run(f"{keys(10_000_000)} > keys; digestmap build -q keys --format raw --algo md5 -o index")
    # Every tenth key in random order, so that the set's entries are not visited as they were made.
    run(
        f"({keys(10_000_000)} | basenc --base16 -w32 | awk 'NR % 10 == 0'; {keys(1_000_000, seed=1)} | basenc --base16 -w32)"
        " | sort | basenc --base16 -d > queries"
    )
    run(f"javac -cp {JNA} -d . '{ROOT}'/java/src/main/java/digestmap/*.java '{ROOT}/benches/java/Compare.java'")
    print(run(f"java -Xmx4g -cp {JNA}:. -Djna.library.path='{RELEASE}' Compare index keys queries").output, end="")


if __name__ == "__main__":
    with scratch():
        main()
