import gzip
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from seir_cli import limits
from seir_cli.data.formats import download
from seir_cli.errors import InputError
from tests.kit import read_series, sir

BODY = b"date,cases\n2020-03-12,5\n2020-03-13,9\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/silent":
            self.server.done.wait(5)
            return
        own = f"127.0.0.1:{self.server.server_port}"
        status, headers, body = {
            "/moved": (302, {"Location": "/cases.csv"}, b""),
            "/ftp": (302, {"Location": f"ftp://{own}/cases.csv"}, b""),
            "/loop": (302, {"Location": "/loop"}, b""),
            "/gone": (404, {}, b""),
            "/page": (200, {}, b"\n<!DOCTYPE html><p>Sign in"),
            "/short": (200, {"Content-Length": "500"}, BODY),
            "/huge": (200, {"Content-Length": str(10**12)}, BODY),
        }.get(self.path, self.server.reply)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "_cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def server(cache, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.done = [], threading.Event()
        server.reply = (200, {}, BODY)
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.done.set()
        server.shutdown()


def test_a_second_read_comes_from_the_cache(server):
    for _ in range(2):
        assert read_series(f"{server.url}/moved").values.tolist() == [5, 9]
    assert server.requests == ["/moved", "/cases.csv"]


def test_spaces_and_accents_in_an_address(server):
    read_series(f"{server.url}/cas décès%20.csv")
    assert server.requests == ["/cas%20d%C3%A9c%C3%A8s%20.csv"]


def test_an_old_copy_is_renewed_or_else_used_with_a_warning(server, monkeypatch):
    monkeypatch.setattr(download, "FRESH_SECONDS", 0)
    for _ in range(2):
        assert read_series(f"{server.url}/a.csv").warnings == []
    assert len(server.requests) == 2
    server.shutdown()
    server.server_close()
    series = read_series(f"{server.url}/a.csv")
    assert series.values.tolist() == [5, 9]
    assert "so the copy of" in series.warnings[0]
    with pytest.raises(InputError, match="--data FILE"):
        read_series(f"{server.url}/b.csv")


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("/gone", "status 404"),
        ("/ftp", "unknown url type: ftp"),
        ("/loop", "status 302"),
        ("/page", "web page"),
        ("/short", "cut short"),
        ("/huge", "larger than the limit"),
    ],
)
def test_a_failure_leaves_nothing_in_the_cache(server, cache, path, message):
    with pytest.raises(InputError, match=message):
        read_series(server.url + path)
    assert list(cache.iterdir()) == []


@pytest.mark.parametrize(
    ("owner", "name", "value", "path", "message"),
    [
        (download, "SILENCE_SECONDS", 0.05, "/silent", "timed out"),
        (limits, "DOWNLOAD_SECONDS", -1, "/a.csv", "took more than"),
        (limits, "DOWNLOAD_BYTES", 10, "/a.csv", "larger than the limit"),
    ],
)
def test_limits(server, monkeypatch, owner, name, value, path, message):
    monkeypatch.setattr(owner, name, value)
    with pytest.raises(InputError, match=message):
        read_series(server.url + path)


def test_only_http(saved):
    with pytest.raises(InputError, match="only http and https"):
        read_series(saved("day,n|1,2").as_uri())


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


NEWER = BODY + b"2020-03-14,11\n"
GZIP = {"Content-Encoding": "gzip"}
BAD_REPLIES = {
    "accepted": (202, {}, NEWER, "status 202"),
    "no content": (204, {}, b"", "status 204"),
    "partial": (206, {"Content-Range": "bytes 0-50/900"}, NEWER, "status 206"),
    "partial as whole": (200, {"Content-Range": "bytes 0-50/900"}, NEWER, "only a part"),
    "page": (200, {}, b"<!-- 2020 -->\n<html>Down for maintenance", "web page"),
    "fragment": (200, {}, b"<h1>Back at 12:00, 2020-03-14</h1>", "web page"),
    "packed page": (200, GZIP, gzip.compress(b"<html>Down"), "web page"),
    "object": (200, {}, b'{"error": true, "code": 503}', "no array of records"),
    "errors": (200, {}, b'{"errors": [{"code": 503, "message": "Busy"}]}', "no table"),
    "no records": (200, {}, b'{"data": []}', "no array of records"),
    "words": (200, {}, b"Error 503, try again\nRetry in 30 seconds, please\n", "no table"),
    "header alone": (200, {}, b"date,cases\n", "no table"),
    "half a zip": (200, {}, zipped({"a.csv": NEWER})[:-30], "not a sound"),
    "half a gzip": (200, {}, gzip.compress(NEWER)[:-6], "not a sound gzip"),
    "half an encoding": (200, GZIP, gzip.compress(NEWER)[:-6], "not a sound gzip"),
    "half of JSON": (200, {}, b'[{"date": "2020-03-12", "n": 5}, {"da', "not valid JSON"),
    "half a chunk": (200, {"Transfer-Encoding": "chunked"}, b"ff\r\n" + NEWER, "cut short"),
    "brotli": (200, {"Content-Encoding": "br"}, NEWER, "by br"),
    "late fault": (200, {}, BODY * 200 + b'"2020-03-14,1\n' + BODY, "quotation mark"),
}


@pytest.mark.parametrize("kind", BAD_REPLIES)
def test_only_a_whole_table_is_kept(server, cache, kind):
    *reply, message = BAD_REPLIES[kind]
    url, warnings = f"{server.url}/a.csv", []
    server.reply = reply
    with pytest.raises(InputError, match=message):
        download.fetch(url, warnings)
    assert list(cache.iterdir()) == []
    server.reply = (200, {}, BODY)
    saved = download.fetch(url, warnings).stat().st_mtime_ns
    server.reply = reply
    copy = download.fetch(url, warnings, refresh=True)
    assert (copy.read_bytes(), copy.stat().st_mtime_ns) == (BODY, saved)
    assert len(warnings) == 1 and message in warnings[0] and "so the copy of" in warnings[0]


def test_refresh(server):
    url, warnings = f"{server.url}/a.csv", []
    download.fetch(url, warnings)
    server.reply = (200, {}, NEWER)
    assert download.fetch(url, warnings).read_bytes() == BODY
    assert download.fetch(url, warnings, refresh=True).read_bytes() == NEWER
    assert warnings == []


def test_a_table_unlike_the_copy_replaces_it_only_on_request(server, monkeypatch):
    monkeypatch.setattr(download, "FRESH_SECONDS", 0)
    url, warnings = f"{server.url}/a.csv", []
    download.fetch(url, warnings)
    other = b'[{"time": "2020-03-14", "status": 503}, {"time": "2020-03-15", "status": 503}]'
    server.reply = (200, {}, other)
    assert download.fetch(url, warnings).read_bytes() == BODY
    assert "none of the old copy's columns" in warnings[0]
    assert download.fetch(url, warnings, refresh=True).read_bytes() == other


def test_gzip_encoding_is_decoded_within_the_limit(server, monkeypatch):
    server.reply = (200, GZIP, gzip.compress(BODY))
    assert download.fetch(f"{server.url}/a.csv", []).read_bytes() == BODY
    monkeypatch.setattr(limits, "DOWNLOAD_BYTES", 2000)
    server.reply = (200, GZIP, gzip.compress(BODY * 100))
    with pytest.raises(InputError, match="unpacks to more than the limit of 2,000"):
        download.fetch(f"{server.url}/b.csv", [])


def test_a_name_picks_a_file_at_an_address(server):
    server.reply = (200, {}, zipped({"old one.csv": BODY, "new.csv": NEWER}))
    url = f"{server.url}/get?id=1"
    assert read_series(f"{url}#old%20one.csv").values.tolist() == [5, 9]
    assert read_series(f"{url}#new.csv").values.tolist() == [5, 9, 11]
    with pytest.raises(InputError, match=r"2 files: old one\.csv, new\.csv"):
        read_series(url)
    assert server.requests == ["/get?id=1"]


def test_a_name_that_picks_nothing_at_an_address(server):
    assert "'#L2' picks nothing" in read_series(f"{server.url}/a.csv#L2").warnings[0]


@pytest.mark.parametrize(
    "command",
    ["data {}", "growth {} --daily --window 1", "fit s.yaml --no-intervals --data {}"],
)
def test_refresh_downloads_once_more(server, seir, tmp_path, command):
    fit = {"observe": {"I": "cases"}, "estimate": {"beta": [0, 2]}}
    (tmp_path / "s.yaml").write_text(sir(time={"start": "2020-03-01", "end": 20}, fit=fit))
    address = f"http://127.0.0.1:{server.server_port}/cases.csv"
    for flag, requests in ("", 1), ("", 1), ("--refresh", 2):
        assert seir(f"{command.format(address)} --no-plot {flag}").code == 0
        assert len(server.requests) == requests


def test_an_error_message_displaces_no_copy_even_under_refresh(server):
    url = f"{server.url}/a.csv"
    read_series(url)
    server.reply = (200, {}, b'{"errors": [{"code": 503, "message": "down", "at": "2020-03-01"}]}')
    warnings = []
    assert download.fetch(url, warnings, refresh=True).read_bytes() == BODY
    assert "so the copy of" in warnings[0]


def test_a_list_of_dates_alone_is_a_table(server):
    server.reply = (200, {}, b"onset\n2020-03-01\n2020-03-01\n")
    assert read_series(f"{server.url}/a.csv", count=True).values.tolist() == [2]
