"""Asks a loopback server, through pwned-passwords-django, how often each password was seen."""

import sys

import django
from django.conf import settings
from django.core.exceptions import ValidationError


def main(url: str, passwords: list[str]) -> None:
    assert url.startswith("http://127.0.0.1:"), url
    settings.configure(USE_I18N=False)
    django.setup()
    # The package reads the settings when it is imported.
    from pwned_passwords_django import api, validators  # type: ignore[import-untyped]

    api.PwnedPasswords.api_endpoint = f"{url}/range/"
    for password in passwords:
        count = api.check_password(password)
        try:
            validators.PwnedPasswordsValidator().validate(password)
            is_refused = False
        except ValidationError:
            is_refused = True
        assert is_refused == (count > 0)
        print(count)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
