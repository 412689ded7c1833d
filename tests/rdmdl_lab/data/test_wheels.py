import hashlib
import io
import os
import shutil
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from rdmdl_lab.plugins.dataset import rdatasets

from rdmdl_lab.data import wheels
from rdmdl_lab.data.wheels import Wheel
from rdmdl_lab.errors import LabError

from support import free_port


def archive(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as wheel:
        wheel.writestr("toy-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: toy\nVersion: 1\n")
        wheel.writestr("toy-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("toy-1.dist-info/RECORD", "")
        for name, member in members.items():
            wheel.writestr(name, member)
    return content.getvalue()


pytestmark = pytest.mark.slow

CONTENT = archive(pairs="1 2")
TOY = Wheel("toy==1", len(CONTENT), hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture(autouse=True)
def no_settings(tmp_path, monkeypatch):
    """Nothing of this machine's own set-up, so that each test names the only index."""
    for name in os.environ:
        if name.upper().startswith(("PIP_", "UV_", "SSL_")) or name.upper().endswith("P_PROXY"):
            monkeypatch.delenv(name)
    monkeypatch.delenv("UV", raising=False)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "user"))
    monkeypatch.setenv("XDG_CONFIG_DIRS", str(tmp_path / "system"))
    (tmp_path / "system" / "uv").mkdir(parents=True)
    (tmp_path / "system" / "uv" / "uv.toml").touch()
    monkeypatch.setenv("UV_HTTP_RETRIES", "0")
    monkeypatch.setenv("RDMDL_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def index(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "toy-1-py3-none-any.whl").write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_wheel_comes_from_uvs_index_with_neither_pip_nor_uv(index, monkeypatch):
    find_spec = wheels.find_spec
    monkeypatch.setattr(wheels, "find_spec", lambda name: name == "ensurepip" and find_spec(name))
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("UV_DEFAULT_INDEX", index)
    assert "-m" not in wheels.pip_command()
    assert wheels.pip_environment()["PIP_INDEX_URL"] == index
    assert TOY.open().read("pairs") == b"1 2"


@pytest.mark.parametrize("variable", ["PIP_INDEX_URL", "UV_DEFAULT_INDEX"])
def test_nothing_is_unpickled_from_a_wheel_with_another_hash(
    variable, index, tmp_path, monkeypatch
):
    monkeypatch.setenv(variable, index)
    monkeypatch.setenv("UV_NO_VERIFY_HASHES", "1")
    monkeypatch.setattr(rdatasets, "_WHEEL", replace(TOY, sha256="0" * 64))
    monkeypatch.setattr(rdatasets, "_table", lambda *_: pytest.fail("unpickled"))
    with pytest.raises(LabError, match="fails its checksum"):
        rdatasets.Rdatasets().fetch()
    assert not (tmp_path / "data" / "rdatasets").exists()


@pytest.mark.parametrize("variable", ["PIP_INDEX_URL", "UV_DEFAULT_INDEX"])
def test_a_failed_download_names_its_cause_and_no_password(variable, monkeypatch):
    monkeypatch.setenv(variable, f"http://me:secret@127.0.0.1:{free_port()}")
    with pytest.raises(LabError, match=r"toy==1 \(.*refused.*PIP_FIND_LINKS") as caught:
        TOY.open()
    assert ("pip: " in str(caught.value)) != ("uv: " in str(caught.value))
    assert "secret" not in str(caught.value) and "\n" not in str(caught.value)


def test_a_distributions_own_pip_is_found_and_its_absence_named(tmp_path, monkeypatch):
    monkeypatch.setattr(wheels, "find_spec", lambda name: None)
    monkeypatch.setattr(wheels.sysconfig, "get_config_var", {"WHEEL_PKG_DIR": tmp_path}.get)
    with pytest.raises(LabError, match="needs pip"):
        wheels.pip_command()
    (tmp_path / "pip-23-py3-none-any.whl").touch()
    assert wheels.pip_command()[1] == str(tmp_path / "pip-23-py3-none-any.whl" / "pip")


def test_uv_needs_no_pip_and_the_lack_of_both_is_named(index, monkeypatch):
    from uv import find_uv_bin

    monkeypatch.setattr(wheels, "find_spec", lambda name: None)
    monkeypatch.setattr(wheels, "_find_pip", list)
    monkeypatch.setenv("UV_DEFAULT_INDEX", index)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(LabError, match="install pip in it, or put uv on PATH"):
        TOY.open()
    monkeypatch.setenv("UV", find_uv_bin())
    assert TOY.open().read("pairs") == b"1 2"


def test_an_offline_setting_is_named_as_the_cause(monkeypatch):
    monkeypatch.setenv("UV_OFFLINE", "1")
    with pytest.raises(LabError, match="offline setting forbids an index"):
        TOY.open()


def test_rdatasets_is_converted_once_to_complete_and_thinned_rows(tmp_path, monkeypatch):
    table, pickled = pd.DataFrame({"a": [None, 0, *range(1, 10_002)], "b": 1 / 3}), io.BytesIO()
    table.to_pickle(pickled, compression="xz")
    contents = [archive(**{"rdatasets/_data/p/t.pkl.compress": pickled.getvalue()})]
    row = {"id": "s-1", "source": "s", "package": "p", "item": "t", "cause": "a", "effect": "b"}
    row |= {"relation": "causal", "missing": "a=0", "rows": "5001"}
    monkeypatch.setattr(rdatasets, "manifest", lambda name: {"s-1": row})
    monkeypatch.setattr(Wheel, "open", lambda self: zipfile.ZipFile(io.BytesIO(contents.pop())))
    for _ in range(2):
        (pair,) = rdatasets.Rdatasets().pairs()
        assert list(pair.x) == list(range(1, 10_002, 2)) and set(pair.y) == {1 / 3}
    (tmp_path / "data" / "rdatasets" / "s-1.csv").write_text("a,b\n1,2\n")
    with pytest.raises(LabError, match="has 1 rows, not 5001"):
        list(rdatasets.Rdatasets().pairs())


@pytest.mark.parametrize(
    ("project", "user"),
    [
        ("no-index = true\nfind-links = ['my wheels']", ""),
        ("[[index]]\nurl = '{folder}'\nformat = 'flat'\ndefault = true", ""),
        ("no-index = true\nfind-links = ['.']", "find-links = ['{folder}']"),
        ("", "[pip]\nindex-url = '{index}'"),
    ],
)
def test_a_wheel_that_uv_finds_is_found(project, user, index, tmp_path, monkeypatch):
    folder = shutil.copytree(tmp_path / "toy", tmp_path / "my wheels")
    (tmp_path / "uv.toml").write_text(project.format(folder=folder))
    (tmp_path / "user" / "uv").mkdir(parents=True)
    (tmp_path / "user" / "uv" / "uv.toml").write_text(user.format(folder=folder, index=index))
    monkeypatch.chdir(tmp_path / "system")
    monkeypatch.setenv("PATH", "")
    assert TOY.open().read("pairs") == b"1 2"


def test_uv_is_asked_when_pip_fails_and_obeys_pip_no_index(index, tmp_path, monkeypatch):
    monkeypatch.setenv("UV_DEFAULT_INDEX", index)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    with pytest.raises(LabError, match=r"pip: .*uv: .*forbids an index"):
        TOY.open()
    monkeypatch.setenv("UV_FIND_LINKS", "toy")
    assert TOY.open().read("pairs") == b"1 2"


def test_pip_is_not_asked_if_a_file_sets_uv_offline(tmp_path, monkeypatch):
    (tmp_path / "uv.toml").write_text("offline = true")
    monkeypatch.setattr(Wheel, "_download_with_pip", lambda *_: pytest.fail("pip was asked"))
    with pytest.raises(LabError, match="network was disabled"):
        TOY.open()


def test_ssl_cert_file_does_not_displace_pips_own_certificates(tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", __file__)
    assert wheels.pip_environment()["PIP_CERT"] == __file__
    (tmp_path / "pip.conf").write_text("[global]\ncert = own.pem")
    monkeypatch.setenv("PIP_CONFIG_FILE", "pip.conf")
    assert "PIP_CERT" not in wheels.pip_environment()
