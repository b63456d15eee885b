"""A program that stays up while its index is replaced."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import digestmap
import pytest

KEY = "ab" * 16


def publish(path, label):
    digestmap.build({KEY: label}, path, values="label")


def test_only_a_sound_and_accepted_index_is_switched_to(tmp_path, monkeypatch):
    path = tmp_path / "index.dmap"
    publish(path, "one")
    monkeypatch.chdir(tmp_path)
    with digestmap.Follower("index.dmap") as follower, ThreadPoolExecutor() as pool:
        monkeypatch.chdir("/")
        first = follower.snapshot()
        follower.snapshot().close()
        assert follower.refresh(lambda new: False) is False

        publish(path, "one")
        assert follower.refresh(lambda new: False) is False

        publish(path, "two")
        good = path.read_bytes()
        path.write_bytes(good.replace(b"two", b"owt"))
        for _ in range(2):
            pytest.raises(digestmap.DamagedIndexError, follower.refresh)
        path.unlink()
        pytest.raises(FileNotFoundError, follower.refresh)
        path.write_bytes(good)
        pytest.raises(digestmap.RefusedError, follower.refresh, lambda new: None)
        pytest.raises(ZeroDivisionError, follower.refresh, lambda new: 1 / 0)
        assert follower.snapshot()[KEY] == "one"

        assert follower.refresh(lambda new: pool.submit(lambda: follower.snapshot()[KEY]).result() < new[KEY])
        assert not follower.refresh()
        second = follower.snapshot()
    assert (dict(first), dict(second)) == ({KEY: "one"}, {KEY: "two"})
    pytest.raises(digestmap.ClosedError, follower.snapshot)


@pytest.mark.skipif(os.name == "nt", reason="Windows lets nobody write to an open index")
def test_it_recovers_from_a_copy_over_the_file(tmp_path):
    path = tmp_path / "index.dmap"
    publish(path, "one")
    follower = digestmap.Follower(path)
    publish(tmp_path / "other.dmap", "two")
    shutil.copy(tmp_path / "other.dmap", path)
    pytest.raises(digestmap.DamagedIndexError, lambda: follower.snapshot()[KEY])
    assert follower.refresh() and follower.snapshot()[KEY] == "two"
