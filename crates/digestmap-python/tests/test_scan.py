import io
import os
import zipfile
from pathlib import Path

import pytest
from conftest import made, md5, sha256
from digestmap import Match, NoTableError, ScanError, ScanWarning


@pytest.fixture(autouse=True)
def tree(in_empty_folder):
    Path("t/sub").mkdir(parents=True)
    for name, text in [("t/zero", "0"), ("t/one", "1"), ("t/sub/ten", "10")]:
        Path(name).write_text(text)
    Path("t/link").symlink_to("zero")


def names(scan):
    return sorted(match.path.name for match in scan)


def test_matches(known):
    scan = known.scan("t")
    assert set(scan) == {
        Match(path=Path("t/zero"), size=1, algorithm="sha256", digest=sha256(0), value="long"),
        Match(path=Path("t/sub/ten"), size=2, algorithm="md5", digest=md5(10), value="é10"),
    }
    assert (scan.files, scan.skipped, list(scan)) == (3, {"special": 1}, [])
    assert [match.value for match in known.scan([b"t/zero", Path("t/one")], algo="md5")] == ["é0"]


def test_choosing(plain):
    assert names(plain.scan("t", invert=True)) == ["one"]
    assert names(plain.scan("t", follow=True, exclude="sub")) == ["link", "zero"]
    with pytest.warns(ScanWarning, match="t/sub"):
        assert names(plain.scan(["t/sub", "t/zero"], max_size=1)) == ["zero"]


def test_nothing_unread_passes_for_clean(plain):
    with pytest.raises(FileNotFoundError):
        plain.scan("missing")
    with pytest.raises(NoTableError):
        made([md5(0)], algo="ntlm").scan("t")
    Path("t/broken").symlink_to("nowhere")
    scan, found = plain.scan("t", follow=True), []
    with pytest.raises(ScanError, match="broken"):
        found.extend(scan)
    assert names(found) == ["link", "ten", "zero"] and [path for path, _ in scan.unreadable] == [Path("t/broken")]


@pytest.mark.skipif(os.name == "nt", reason="its names are not bytes")
def test_a_name_that_is_not_utf8(plain):
    os.rename(b"t/zero", b"t/\xff")
    assert sorted(match.path.read_text() for match in plain.scan("t")) == ["0", "10"]


def test_archives(known):
    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w", zipfile.ZIP_DEFLATED) as jar:
        jar.writestr("odd!/X.class", "2")
    with zipfile.ZipFile("app.war", "w") as war:
        war.writestr("lib/a.jar", inner.getvalue())
    closed = known.scan("app.war")
    assert list(closed) == [] and closed.unopened_archives == 1
    [match] = known.scan("app.war", archives=True)
    assert (match.path, match.value) == (Path("app.war!/lib/a.jar!/odd!/X.class"), "é2")
    assert match.chain == ("app.war", "lib/a.jar", "odd!/X.class")
