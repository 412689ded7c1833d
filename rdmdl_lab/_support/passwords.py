"""Hiding passwords, which must reach no file, message or command line."""

import re
from urllib.parse import quote

# People paste passwords unescaped, so one may hold any character, and a user's name may hold @.
# What follows the colon is therefore taken for a password unless it is plainly a port.
# A URL that was taken for a path has lost one of its two slashes.
_USER = r"""
    (?: :// | (?: (?<=http) | (?<=https) | (?<=ftp) ) :/ )
    (?! (?: localhost | [^/:\s]*\.[^/:\s]* ) :\d+ [/?,"'] )
    (?P<user> [^/:\s\[]* ) :
    (?! \d+ [,"']* \s | \$\{ [^}]* \} @ )
"""
_LOGIN = re.compile(_USER + r"(?P<password> .* ) @", re.VERBOSE)
# Among other words, a URI ends at the first space after an @.
_LOGIN_IN_TEXT = re.compile(_USER + r"[^\n@]* (?: @\S* )? @", re.VERBOSE)
_URI_OR_OVERRIDE = re.compile(r"""(?: [\w.+]+ = ['"]? )? [\w+]+ :// .*""", re.VERBOSE)
_PARAMETER = re.compile(
    r"""
    (?P<before> [?&;] | %3B )
    (?P<key> \w* (?: password | passwd | pwd | token | secret ) (?: = | %3D ) )
    (?! \$\{ )
    (?: \\. | '(?=\w) | [^&\s"'] )+
    """,
    re.VERBOSE | re.IGNORECASE,
)


def is_secret(variable: str) -> bool:
    """Whether the name of an environment variable suggests that it holds a secret."""
    return re.search("TOKEN|SECRET|PASS|KEY|CREDENTIAL", variable.upper()) is not None


def without_password(text: str) -> str:
    """Any text, with ``***`` for the password of each URI in it."""
    login = _LOGIN if _URI_OR_OVERRIDE.fullmatch(text) else _LOGIN_IN_TEXT
    return login.sub(r"://\g<user>:***@", _PARAMETER.sub(r"\g<before>\g<key>***", text))


def drop_password(uri: str) -> str:
    """A URI without its password, for a user who gives the password in another way."""
    uri = _PARAMETER.sub(lambda match: "?" if match["before"] == "?" else "", uri)
    return _LOGIN.sub(r"://\g<user>@", uri).replace("?&", "?").removesuffix("?")


def escape_password(uri: str) -> str:
    """A URI with its password percent-encoded, so that no parser takes it for the host."""
    return _LOGIN.sub(lambda match: f"://{match['user']}:{quote(match['password'], '%')}@", uri)
