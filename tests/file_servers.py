"""An S3 server (moto) and an SFTP server on loopback, which note what is fetched and can fail."""

import logging
import os
import socket
import threading
from contextlib import contextmanager, suppress
from urllib.parse import unquote

import paramiko

PASSWORD = "p@ss/w:rd&7Zq"


class _Server:
    """`fetched` lists the files asked for. The line drops at each fetch for which `fails` holds."""

    def __init__(self):
        self.fetched = []
        self.fails = lambda: False

    def _may_fetch(self, name):
        if self.fails():
            return False
        self.fetched.append(name)
        return True


class Bucket(_Server):
    url = "s3://fleet/in box"

    def __init__(self):
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.s3.models import s3_backends

        super().__init__()
        self.backend = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        self.backend.reset()
        self.backend.create_bucket("fleet", "us-east-1")
        self.backend.put_object("fleet", "in box/", b"")
        self.backend.put_object("fleet", "in box-old/other.csv", b"not in the inbox")

    def put(self, name, data):
        self.backend.put_object("fleet", f"in box/{name}", data)


@contextmanager
def s3_server(monkeypatch, home):
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    bucket, moto = Bucket(), create_backend_app("s3")

    def application(request, respond):
        name = unquote(request["RAW_URI"]).partition("/fleet/in box/")[2]
        if name and request["REQUEST_METHOD"] == "GET" and not bucket._may_fetch(name):
            request["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
        return moto(request, respond)

    logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
    server = make_server("127.0.0.1", 0, application, threaded=True)
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": PASSWORD,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(home / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(home / "none"),
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        yield bucket
    finally:
        server.shutdown()


class Folder(_Server):
    def __init__(self, root, port, known_hosts):
        super().__init__()
        self.root, self.port, self.known_hosts = root, port, known_hosts
        self.url = f"sftp://pv:${{SFTP_PASSWORD}}@127.0.0.1:{port}/in?known_hosts={known_hosts}"
        self.user_key = paramiko.ECDSAKey.generate()
        self.logins = 0

    def put(self, name, data):
        file = self.root / "in" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(data)

    def trust(self, key):
        self.known_hosts.write_text(f"[127.0.0.1]:{self.port} {key.get_name()} {key.get_base64()}")


class _Login(paramiko.ServerInterface):
    def __init__(self, folder, transport):
        self.folder, self.transport = folder, transport

    def _verdict(self, is_right):
        self.folder.logins += 1
        return paramiko.AUTH_SUCCESSFUL if is_right else paramiko.AUTH_FAILED

    def get_allowed_auths(self, username):
        return "password,publickey"

    def check_auth_password(self, username, password):
        return self._verdict((username, password) == ("pv", PASSWORD))

    def check_auth_publickey(self, username, key):
        return self._verdict((username, key) == ("pv", self.folder.user_key))

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED


def _answering_errors(method):
    def answer(self, path, *arguments):
        try:
            return method(self, self.login.folder.root / path.lstrip("/"), *arguments)
        except OSError as error:
            return paramiko.SFTPServer.convert_errno(error.errno)

    return answer


class _Listed(paramiko.SFTPAttributes):
    def __str__(self):
        return ""  # its line of `ls -l`, which paramiko cannot make from a name in bytes


class _Files(paramiko.SFTPServerInterface):
    def __init__(self, login):
        self.login = login

    def canonicalize(self, path):
        root = self.login.folder.root
        return f"/{(root / path.lstrip('/')).resolve().relative_to(root)}"

    @_answering_errors
    def list_folder(self, path):
        return [_Listed.from_stat(file.lstat(), os.fsencode(file.name)) for file in path.iterdir()]

    @_answering_errors
    def stat(self, path):
        return paramiko.SFTPAttributes.from_stat(path.stat())

    @_answering_errors
    def open(self, path, flags, attributes):
        handle, folder = paramiko.SFTPHandle(), self.login.folder
        handle.readfile = path.open("rb")
        handle.stat = lambda: paramiko.SFTPAttributes.from_stat(path.stat())
        if not folder._may_fetch(path.relative_to(folder.root / "in").as_posix()):
            # In the middle of the transfer, where a short file could be taken for the whole.
            handle.read = lambda offset, _: self.login.transport.close() if offset else b"device"
        return handle


@contextmanager
def sftp_server(monkeypatch, home):
    host_key, transports = paramiko.ECDSAKey.generate(), []
    listener = socket.create_server(("127.0.0.1", 0))
    folder = Folder(home / "server", listener.getsockname()[1], home / "known_hosts")
    (folder.root / "in").mkdir(parents=True)
    folder.trust(host_key)
    monkeypatch.setenv("SFTP_PASSWORD", PASSWORD)

    def accept():
        with suppress(OSError):
            while True:
                connection, _ = listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                transports.append(transport := paramiko.Transport(connection))
                transport.add_server_key(host_key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _Files)
                transport.start_server(threading.Event(), _Login(folder, transport))

    threading.Thread(target=accept, daemon=True).start()
    try:
        yield folder
    finally:
        listener.shutdown(socket.SHUT_RDWR)
        listener.close()
        for transport in transports:
            transport.close()
