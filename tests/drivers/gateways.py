"""Just enough of HiSLIP and VXI-11 to put a simulated analyzer behind each."""

import contextlib
import socket
import struct
import threading

from tests.drivers.helpers import serving


def _read(stream, count):
    data = stream.read(count)
    if len(data) < count:
        raise EOFError
    return data


@contextlib.contextmanager
def _link_to(sim):
    with socket.create_connection(("127.0.0.1", sim.port)) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            yield link, link.makefile("rb")
        finally:
            link.shutdown(socket.SHUT_RDWR)


def _whole_reply(stream):
    reply = _read(stream, 1)
    if reply == b"#":
        reply += (digits := _read(stream, 1))
        if digits == b"A":  # HP's block, which no newline follows
            reply += (length := _read(stream, 2))
            return reply + _read(stream, int.from_bytes(length, "big"))
        reply += (length := _read(stream, int(digits)))
        reply += _read(stream, int(length))
    return reply + stream.readline()


@contextlib.contextmanager
def hislip(sim):
    """Yield the resource, and a list that grows with each device clear."""
    header, clears = struct.Struct("!2sBBIQ"), []

    def send(connection, kind, parameter=0, payload=b""):
        connection.sendall(header.pack(b"HS", kind, 0, parameter, len(payload)) + payload)

    def receive(stream):
        _, kind, _, parameter, length = header.unpack(_read(stream, header.size))
        return kind, parameter, _read(stream, length)

    def pass_replies(connection, replies, last_id):
        with contextlib.suppress(OSError, EOFError):
            while True:
                reply = _whole_reply(replies)
                if len(reply) > 1000:
                    send(connection, 6, last_id[0], reply[:1000])  # Data
                    reply = reply[1000:]
                send(connection, 7, last_id[0], reply)  # DataEnd

    def synchronous(connection, stream):
        send(connection, 1, 0x0100_0001)  # InitializeResponse
        last_id = [0]
        with _link_to(sim) as (link, replies):
            threading.Thread(target=pass_replies, args=[connection, replies, last_id]).start()
            while True:
                kind, last_id[0], payload = receive(stream)
                if kind == 8:  # DeviceClearComplete
                    clears.append(1)
                    send(connection, 9)
                else:
                    link.sendall(payload)

    def asynchronous(connection, stream):
        send(connection, 18)  # AsyncInitializeResponse
        while True:
            kind, _, payload = receive(stream)
            send(connection, {15: 16, 19: 23}[kind], 0, payload)  # Message size; device clear

    def handle(connection, stream):
        (synchronous if receive(stream)[0] == 0 else asynchronous)(connection, stream)

    with serving(handle) as port:
        yield f"TCPIP::127.0.0.1::hislip0,{port}::INSTR", clears


@contextlib.contextmanager
def vxi11(sim):
    """Yield the resource, and a list that grows with each device clear."""
    clears = []

    def words(*values):
        return struct.pack(f"!{len(values)}I", *values)

    def handle(connection, stream):
        with _link_to(sim) as (link, replies):
            unread = b""
            while True:
                call = _read(stream, struct.unpack("!I", _read(stream, 4))[0] & 0x7FFF_FFFF)
                xid, procedure = struct.unpack_from("!I16xI", call)
                arguments = call[40:]
                result = words(0)
                if procedure == 10:  # create_link
                    result = words(0, 1, 0, 4096)
                elif procedure == 11:  # device_write
                    (length,) = struct.unpack_from("!16xI", arguments)
                    link.sendall(arguments[20 : 20 + length])
                    result = words(0, length)
                elif procedure == 12:  # device_read
                    size, timeout_ms = struct.unpack_from("!4xII", arguments)
                    link.settimeout(max(timeout_ms, 1) / 1000)
                    try:
                        unread = unread or _whole_reply(replies)
                        data, unread = unread[:size], unread[size:]
                        padded = data + b"\0" * (-len(data) % 4)
                        result = words(0, 1 if unread else 4, len(data)) + padded
                    except TimeoutError:
                        replies = link.makefile("rb")
                        result = words(15, 0, 0)
                elif procedure == 15:  # device_clear
                    clears.append(1)
                reply = words(xid, 1, 0, 0, 0, 0) + result
                connection.sendall(words(0x8000_0000 | len(reply)) + reply)

    with serving(handle) as port:
        yield f"TCPIP::127.0.0.1,{port}::inst0::INSTR", clears
