"""Real servers on loopback for notifications to arrive at, and alerts to send them."""

import email
import email.policy
import json
import os
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import paho.mqtt.client as mqtt
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from halfwave.service.findings.finding import Finding
from halfwave.service.rules import lifecycle
from halfwave.service.store import fixtures
from tests.needs import missing
from tests.service.lab import eventually


def judge(database, verdict, orders, rule="sensitivity", fixture="kit", **fields):
    """Give a rule's verdict on some bands, in one transaction."""
    fields = {"severity": "warning" if rule == "margin" else "critical"} | fields
    findings = [
        Finding(
            **{"message": f"Band {order} of {fixture} is bad. Clean it."} | fields,
            rule=rule,
            verdict=verdict,
            standard="line",
            order=order,
            details={"frequency_hz": order * 1e9} if order else {},
        )
        for order in orders
    ]
    with database.write() as session:
        lifecycle.reconcile(session, fixtures.get(session, fixture, lock=True), findings)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def refusing_port():
    """Yield a port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.requests.append(
            SimpleNamespace(
                path=self.path, headers=dict(self.headers), body=body, json=json.loads(body)
            )
        )
        reply = self.server.replies.pop(0) if self.server.replies else self.server.usual
        try:
            if callable(reply):
                return reply(self)
            self.send_response(reply)
            self.send_header("content-length", "2")
            self.send_header("location", f"{self.path}/elsewhere")
            self.end_headers()
            self.wfile.write(b"ok")
        except OSError:
            pass

    def log_message(self, *_):
        pass


def hang(handler):
    handler.server.closing.wait(120)


@contextmanager
def webhook_receiver(*replies, usual=200):
    """Answer with each of `replies`, a status or a function of the handler, and then as `usual`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Hook) as server:
        server.requests, server.replies, server.usual = [], list(replies), usual
        server.closing = threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@contextmanager
def smtp_server(password):
    mails = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    def authenticate(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == password.encode(), handled=False)

    controller = Controller(
        Handler(),
        hostname="127.0.0.1",
        port=free_port(),
        server_hostname="localhost",
        authenticator=authenticate,
        auth_require_tls=False,
        ready_timeout=60,
    )
    controller.start()
    try:
        yield SimpleNamespace(port=controller.port, mails=mails)
    finally:
        controller.stop()


def mail_url(port, password):
    return f"mailto://lab:{password}@127.0.0.1:{port}?from=lab@example.com&to=rf@example.com"


@contextmanager
def mqtt_broker(folder, *, anonymous=True):
    """Run mosquitto; yield its port, and what a subscriber to every topic hears."""
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if program is None:
        missing("mosquitto is not installed")
    port, heard, subscribed = free_port(), [], threading.Event()
    config = folder / f"mosquitto-{port}.conf"
    config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous {str(anonymous).lower()}\n")
    process = subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL)
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _, __, m: heard.append((m.topic, json.loads(m.payload)))

    def listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        eventually(listening)
        if anonymous:
            client.connect("127.0.0.1", port)
            client.subscribe("#")
            client.loop_start()
            assert subscribed.wait(60)
        yield SimpleNamespace(port=port, heard=heard)
    finally:
        client.disconnect()
        client.loop_stop()
        process.kill()
        process.wait(30)
