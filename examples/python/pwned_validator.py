"""A Django validator that refuses passwords from breaches, and sends nothing anywhere.

    digestmap build pwned-ranges/ --values count -o /var/lib/pwned.dmap

    AUTH_PASSWORD_VALIDATORS = [
        {"NAME": "pwned_validator.PwnedPasswordValidator", "OPTIONS": {"path": "/var/lib/pwned.dmap"}},
    ]
"""

import hashlib

import digestmap
from django.core.exceptions import ValidationError
from django.utils.translation import gettext


class PwnedPasswordValidator:
    """A missing or damaged index raises, so no password is accepted unchecked."""

    def __init__(self, path: str, min_count: int = 1) -> None:
        self.index = digestmap.open(path)
        self.min_count = min_count

    def validate(self, password: str, user: object = None) -> None:
        digest = hashlib.sha1(password.encode(errors="surrogatepass"), usedforsecurity=False).digest()
        if digest in self.index if self.min_count <= 1 else int(self.index.get(digest, 0)) >= self.min_count:
            raise ValidationError(gettext("This password has appeared in a data breach."), code="password_pwned")

    def get_help_text(self) -> str:
        return gettext("Your password cannot be one that has appeared in a data breach.")
