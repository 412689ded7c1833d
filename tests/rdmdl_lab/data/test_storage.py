import base64
import errno
import hashlib
import os
import subprocess
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from rdmdl_lab.plugins.dataset._stored import Stored

from rdmdl_lab.data.storage import cache_dir, download, install
from rdmdl_lab.errors import LabError

from support import dataset_of, free_port, needs, shared_file

FILES = {"a.txt": b"1 2\n" * 500, "b.txt": b"3 4\n" * 500}
CHECKSUMS = {name: hashlib.sha256(content).hexdigest() for name, content in FILES.items()}
REAL = {name: dataset_of(name).location() for name in ("tuebingen", "mn_u")}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rpartition("/")[2]
        self.server.requested.append(name)
        self.server.login = self.headers.get("Authorization")
        if self.server.errors or name not in self.server.files:
            return self.send_error(self.server.errors.pop() if self.server.errors else 404)
        content = self.server.files[name]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[:100] if name == self.server.cut_short else content)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requested, server.cut_short = dict(FILES), [], None
        server.errors = []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_files_are_downloaded_once(server, tmp_path):
    for _ in range(2):
        download(tmp_path / "set", server.url, CHECKSUMS)
    assert {file.name: file.read_bytes() for file in (tmp_path / "set").iterdir()} == FILES
    assert server.requested == ["a.txt", "b.txt"]


@pytest.mark.parametrize("status", [429, 502, 503])
def test_a_transient_error_is_retried_a_few_times(server, tmp_path, monkeypatch, status):
    monkeypatch.setattr("rdmdl_lab.data.storage._BACKOFF_SECONDS", 0)
    server.errors = [status] * 8
    with pytest.raises(LabError, match=rf"a\.txt \({status} "):
        download(tmp_path / "set", server.url, CHECKSUMS)
    download(tmp_path / "set", server.url, CHECKSUMS)
    assert server.requested == ["a.txt"] * 9 + ["b.txt"]


@pytest.mark.parametrize("password", ["hunter2", "hunter2/@ #"])
def test_a_mirrors_password_is_sent_and_not_shown(server, tmp_path, password):
    server.files.clear()
    with pytest.raises(LabError, match="404 Not Found") as caught:
        download(tmp_path / "set", server.url.replace("//", f"//ada:{password}@"), CHECKSUMS)
    assert "hunter2" not in repr(caught.value) and server.requested == ["a.txt"]
    assert base64.b64decode(server.login.split()[1]).decode() == f"ada:{password}"


def test_a_corrupt_download_is_not_kept(server, tmp_path):
    server.files["b.txt"] = b"other"
    with pytest.raises(LabError, match=r"b\.txt fails its checksum"):
        download(tmp_path / "set", server.url, CHECKSUMS)
    assert not (tmp_path / "set").exists()


def test_an_interrupted_download_resumes(server, tmp_path):
    server.cut_short = "b.txt"
    with pytest.raises(LabError, match=r"b\.txt"):
        download(tmp_path / "set", server.url, CHECKSUMS)
    assert not (tmp_path / "set").exists()
    server.cut_short = None
    download(tmp_path / "set", server.url, CHECKSUMS)
    assert server.requested == ["a.txt", "b.txt", "b.txt"]
    assert (tmp_path / "set" / "b.txt").read_bytes() == FILES["b.txt"]


@pytest.mark.slow
def test_without_a_network_the_error_says_where_to_put_the_files(refusal, monkeypatch, tmp_path):
    monkeypatch.setenv("RDMDL_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("RDMDL_DATA_URL", f"http://127.0.0.1:{free_port()}")
    assert str(tmp_path / "sim") in refusal("data", "sim")
    advice = refusal("dataset=ce_net", "tracking.enabled=false")
    assert "CE-Net_targets.csv from https://doi.org/" in advice and f"{tmp_path}/ce_net" in advice


@pytest.mark.parametrize("stem", ["CE-Cha", "CE-Gauss", "CE-Multi", "CE-Net"])
def test_a_ce_set_is_checked_against_its_blob_ids(server, cli, refusal, shared, monkeypatch, stem):
    labels = shared_file(f"data/ce_targets/{stem}_targets.csv")
    name, pairs_file = stem.lower().replace("-", "_"), f"{stem}_pairs.csv"
    targets = dict(line.split(",") for line in labels.read_text().split()[1:])
    rows = "".join(f"{pair_id},1 2 3,4 5 7\n" for pair_id in targets)
    server.files = {labels.name: labels.read_bytes(), pairs_file: f"SampleID,A,B\n{rows}".encode()}
    monkeypatch.setenv("RDMDL_DATA_URL", server.url)
    dataset = dataset_of(name)
    assert f"{pairs_file} fails its checksum; get" in refusal("data", name)
    assert not dataset.present()

    # Only the labels are the real ones, so the pairs need an id of their own.
    content = server.files[pairs_file]
    blob_id = subprocess.check_output(["git", "hash-object", "--stdin"], input=content).decode()
    monkeypatch.setattr(type(dataset), "blob_ids", (blob_id.strip(), dataset.blob_ids[1]))
    own = shared / name / pairs_file
    own.parent.mkdir()
    own.write_text("the user's")
    assert "would replace" in refusal("data", name) and own.read_text() == "the user's"
    own.unlink()
    cli("data", name)
    assert len(targets) == 300
    assert {p.id: p.truth for p in dataset.pairs()} == {k: float(v) for k, v in targets.items()}


@pytest.mark.slow
@needs("tuebingen", "mn_u")
@pytest.mark.parametrize(("name", "count"), [("tuebingen", 102), ("mn_u", 100)])
def test_a_real_set_is_fetched_by_name(server, cli, monkeypatch, tmp_path, name, count):
    def status():
        return next(line.split()[1] for line in cli("data").out.splitlines() if f" {name} " in line)

    server.files = {file.name: file.read_bytes() for file in REAL[name].iterdir()}
    monkeypatch.setenv("RDMDL_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("RDMDL_DATA_URL", server.url)
    assert status() == "missing"
    cli("data", name)
    assert status() == "present"
    assert len(list(dataset_of(name).pairs())) == count


def test_downloads_have_the_modes_of_the_users_umask(server, tmp_path):
    before = os.umask(0o002)
    try:
        download(tmp_path / "set", server.url, CHECKSUMS)
    finally:
        os.umask(before)
    modes = {path.name: path.stat().st_mode & 0o777 for path in tmp_path.glob("set/*")}
    assert modes == dict.fromkeys(FILES, 0o664)
    assert (tmp_path / "set").stat().st_mode & 0o777 == 0o775
    assert not (tmp_path / "cache").exists()  # The lock is where every user of the folder looks.


def test_simultaneous_downloads_fetch_each_file_once(server, tmp_path):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: download(tmp_path / "set", server.url, CHECKSUMS), range(3)))
    assert server.requested == ["a.txt", "b.txt"]


class Counted(Stored):
    folder_name, fills = "set", 0

    def pairs(self):
        return []

    def _fill(self, staging):
        self.fills += 1
        (staging / "a.txt").write_text("1 2")


@pytest.fixture
def shared(tmp_path, monkeypatch):
    (tmp_path / "shared").mkdir()
    monkeypatch.setenv("RDMDL_DATA_DIR", str(tmp_path / "shared"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    yield tmp_path / "shared"
    (tmp_path / "shared").chmod(0o755)


def test_what_a_read_only_folder_lacks_goes_to_the_cache(shared, capsys):
    shared.chmod(0o555)
    dataset = Counted()
    assert dataset.folder() == dataset.fetch() == cache_dir() / "set"
    assert f"{shared} is read only" in capsys.readouterr().err
    assert dataset.fills == 1 and not list(shared.iterdir())

    shared.chmod(0o755)
    assert dataset.folder() == cache_dir() / "set"  # Reading writes nothing.
    assert (dataset.fetch() / "a.txt").read_text() == "1 2"
    assert dataset.location() == shared / "set" and dataset.fills == 1


def test_a_read_only_folder_is_read_without_any_writing(shared):
    (shared / "set").mkdir()
    (shared / "set" / "a.txt").touch()
    shared.chmod(0o555)
    assert Counted().fetch() == shared / "set"
    assert [path.name for path in shared.iterdir()] == ["set"] and not cache_dir().exists()


def test_a_folder_with_only_hidden_files_is_filled(shared):
    (shared / "set").mkdir()
    (shared / "set" / ".DS_Store").touch()
    assert not Counted().present()
    assert (Counted().fetch() / "a.txt").is_file()


def test_a_data_folder_that_is_a_file_is_refused(shared, monkeypatch):
    (shared / "file").touch()
    monkeypatch.setenv("RDMDL_DATA_DIR", str(shared / "file"))
    with pytest.raises(LabError, match="set RDMDL_DATA_DIR to a writable folder"):
        Counted().fetch()


def test_a_full_disk_is_named(tmp_path):
    def fill(staging):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.raises(LabError, match=r"cannot write .*set \(No space.*the disk is full"):
        install(tmp_path / "set", fill)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def team_folder(monkeypatch):
    """A data folder with the sticky bit, on a path that any user can reach."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o1777)
        install(
            Path(name, "imports"), lambda staging: None
        )  # Other users may not read our modules.
        monkeypatch.setenv("RDMDL_DATA_DIR", name)
        monkeypatch.setenv("XDG_CACHE_HOME", f"{name}/second user")
        yield Path(name)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("leftover", ["lock", "private lock", "empty folder", "private folder"])
def test_what_a_colleague_left_in_a_sticky_folder_does_not_stop_a_download(leftover, team_folder):
    if os.geteuid() != 0:
        pytest.skip("needs root, to act as two users")
    if "lock" in leftover:
        path = team_folder / ".set.lock"
        path.touch()
        path.chmod(0o600 if "private" in leftover else 0o666)
    else:
        path = team_folder / "set"
        path.mkdir(0o700 if "private" in leftover else 0o755)
    os.chown(path, 61001, 61001)
    if (child := os.fork()) == 0:
        try:
            os.setgid(61002)
            os.setuid(61002)
            os._exit(int((Counted().folder() / "a.txt").read_text() != "1 2"))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert (team_folder / "set" / "a.txt").exists() == ("lock" in leftover)
