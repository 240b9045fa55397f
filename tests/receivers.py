"""A webhook and a mail server on loopback, which can be down at first and then come up."""

import email
import email.policy
import json
import socket
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller


@contextmanager
def webhook(port, status=200, seconds=0, most=None):
    """Yields the list of the JSON bodies received, each with its request's path and login.

    It answers after `seconds`, and refuses all after the `most` messages that it takes.
    """
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if len(received) == most:
                self.send_error(503)
                return
            received.append(body | {"path": self.path, "login": self.headers["Authorization"]})
            time.sleep(seconds)
            self.send_response(status)
            self.end_headers()

        def do_GET(self):
            self.send_error(status)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield received
        finally:
            server.shutdown()


@contextmanager
def mail_server(port):
    """Yields the list of the messages received. It knows nobody called `gone`."""
    received = []

    class Handler:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address.startswith("gone@"):
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            received.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    controller = Controller(Handler(), hostname="127.0.0.1", port=port, server_hostname="localhost")
    controller.start()
    try:
        yield received
    finally:
        controller.stop()


@contextmanager
def relay(port):
    """Yields a port that leads to this one. At the end it goes dead, as if the server had died."""
    listener = socket.create_server(("127.0.0.1", 0))
    sockets = [listener]

    def pass_on(source, target):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def accept():
        with suppress(OSError):
            while True:
                ends = [listener.accept()[0], socket.create_connection(("127.0.0.1", port))]
                sockets.extend(ends)
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=pass_on, args=pair, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    try:
        yield listener.getsockname()[1]
    finally:
        for each in sockets:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)
