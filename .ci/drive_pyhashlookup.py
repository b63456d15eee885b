"""Asks a loopback server, through the real pyhashlookup, about the digests in a file."""

import sys
from pathlib import Path

from pyhashlookup import Hashlookup


def main(url: str, listed: Path) -> None:
    # Without a root URL, the client would ask a public server.
    assert url.startswith("http://127.0.0.1:"), url
    client = Hashlookup(root_url=url)
    digests = listed.read_text().split()
    assert int(client.info()["keys"]) == len(digests)
    for key, length in [("MD5", 32), ("SHA-1", 40), ("SHA-256", 64)]:
        known = [digest for digest in digests if len(digest) == length]
        absent = "0" * length
        assert client.lookup(known[0]) == {key: known[0].upper()}
        assert client.lookup(absent) == {"message": f"Non existing {key}", "query": absent}
        # The client has no bulk call for SHA-256.
        if length < 64:
            assert client.lookup([absent, *known]) == [{key: digest.upper()} for digest in known]


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
