import doctest
import hashlib
import re
import sqlite3
from pathlib import Path

import digestmap
import django
import pytest
from conftest import ROOT, md5
from django.conf import settings
from django.contrib.auth import password_validation
from django.core.exceptions import ValidationError


@pytest.mark.parametrize("page", ["docs/python.md", "README.md", "crates/digestmap-python/README.md"])
def test_the_examples_run(page):
    with sqlite3.connect("NSRL.db") as database:
        database.execute(f"CREATE TABLE FILE AS SELECT '{md5(0)}' AS md5, 'zero.dll' AS file_name")
    Path("feed.csv").write_text(f"md5,signature\n{md5('abc')},Example\n")
    Path("evidence").mkdir()
    Path("evidence/invoice.exe").write_text("abc")
    blocks = re.findall(r"```(python|pycon)\n(.*?)```", (ROOT / page).read_text(), re.S)
    assert blocks
    names = {}
    for kind, code in blocks:
        if kind == "python":
            exec(code, names)
        else:
            test = doctest.DocTestParser().get_doctest(code, names, page, page, 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs


def test_the_django_validator(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/python")
    counts = {hashlib.sha1(word.encode()).digest(): count for word, count in [("pässword", 9), ("rare", 1)]}
    digestmap.build(counts, "pwned.dmap")
    validator = {"NAME": "pwned_validator.PwnedPasswordValidator", "OPTIONS": {"path": "pwned.dmap", "min_count": 2}}
    settings.configure(AUTH_PASSWORD_VALIDATORS=[validator])
    django.setup()
    password_validation.validate_password("rare")
    password_validation.validate_password("never seen")
    with pytest.raises(ValidationError, match="breach"):
        password_validation.validate_password("pässword")
    assert password_validation.password_validators_help_texts()
