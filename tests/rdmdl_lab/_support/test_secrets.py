import json
from urllib.parse import unquote, urlsplit

import pytest

from rdmdl_lab._support.passwords import drop_password, escape_password, without_password
from rdmdl_lab._support.terminal import notice
from rdmdl_lab.errors import LabError, one_line

PASSWORDS = ["plain", "a/b", "a@b", "a:b", "12/ab", "1234", "a b", "a#b?c", "it's", 'a"b', "ü,=&"]


@pytest.mark.parametrize("user", ["ada", "ada@example.org", ""])
@pytest.mark.parametrize("password", PASSWORDS)
def test_a_password_may_hold_any_character(user, password):
    if "." in user and password == "12/ab":
        password = "ab/12"  # example.org:12/ab is a host, a port and a path.
    uri, masked = (f"https://{user}:{word}@host:5000/path" for word in (password, "***"))
    assert without_password(f"at {uri} (ask ada@host)") == f"at {masked} (ask ada@host)"
    assert json.loads(without_password(json.dumps([uri, "a@b", uri]))) == [masked, "a@b", masked]
    assert drop_password(uri) == f"https://{user}@host:5000/path"
    parts = urlsplit(escape_password(uri))
    assert (unquote(parts.password), parts.hostname, parts.port) == (password, "host", 5000)


@pytest.mark.parametrize("form", ["{}", "tracking.uri='{}'"])
def test_a_uri_by_itself_has_its_password_up_to_the_last_at(form):
    text = form.format("http://ada:a@b c@host")
    assert without_password(text) == form.format("http://ada:***@host")


@pytest.mark.parametrize(
    ("query", "masked", "dropped"),
    [
        ("?password=a@b/c", "?password=***", ""),
        ("?password=it's&user=ada", "?password=***&user=ada", "?user=ada"),
        ("?user=ada&sslpassword=abc", "?user=ada&sslpassword=***", "?user=ada"),
        ("?odbc=UID%3Dada%3BPWD%3Dabc", "?odbc=UID%3Dada%3BPWD%3D***", "?odbc=UID%3Dada"),
    ],
)
def test_a_password_may_be_a_parameter(query, masked, dropped):
    uri = "postgresql://host:5432/db"
    assert without_password(f"uri='{uri}{query}'") == f"uri='{uri}{masked}'"
    assert drop_password(uri + query) == uri + dropped


@pytest.mark.parametrize(
    "text",
    [
        "http://hub.example.org:8000/user/ada@example.org/",
        "http://[::1]:5000/a@b",
        "http://host:5000 is down; tell ada@example.org",
        '{"uri": "http://host:5000", "by": "ada@example.org"}',
        "sqlite:///C:/ada@work/mlflow.db",
        "postgresql://ada@host:5432/db",
        "http://ada:${oc.env:PASSWORD}@host",
    ],
)
def test_text_without_a_password_is_left_as_it_is(text):
    assert without_password(text) == drop_password(text) == escape_password(text) == text


def test_a_url_that_was_taken_for_a_path_hides_its_password(refusal):
    path = "dataset.path=https://ada:hunter2@127.0.0.1/pairs"
    message = refusal("dataset=folder", path, "tracking.enabled=false")
    assert "ada:***@" in message and "hunter2" not in message


def test_errors_and_notices_hide_a_password(capsys):
    text, masked = (f"cannot open http://ada:{word}@127.0.0.1/data" for word in ("plain", "***"))
    notice(text)
    assert capsys.readouterr().err.strip() == str(LabError(text)) == masked
    assert one_line(KeyError(text)) == f"KeyError: '{masked}'"


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    ["--cfg job", "--cfg hydra", "--cfg all --resolve", "--cfg job -p tracking.uri", "--info all"],
)
def test_a_shown_config_hides_a_password(cli, flags):
    shown = cli(*flags.split(), "tracking.uri=http://ada:hunter2@127.0.0.1:1").out
    assert "ada:***@" in shown and "hunter2" not in shown
