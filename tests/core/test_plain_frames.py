"""The default backend takes plain frames itself. However reads cut them, all come out whole."""

import asyncio
import random
import socket

import pytest
from websockets.frames import Frame, Opcode
from websockets.server import ServerProtocol
from yarl import URL

from asyncsdk.ws.backend import READ_BYTES
from asyncsdk.ws.websockets_backend import BackendSocket

LOOKALIKE = b"\x81\x7e\x00\x01\r\n\r\n"  # inside a message, it must not pass for a header


def wire(opcode, payload, fin=True):
    return Frame(opcode, payload, fin).serialize(mask=False)


def feed(backend, data):
    backend.get_buffer(-1)[: len(data)] = data
    backend.buffer_updated(len(data))


@pytest.fixture
async def greeted():
    """A backend that has sent its request, what it delivers, and the answer that it awaits."""
    ours, theirs = socket.socketpair()
    theirs.setblocking(False)
    backend, server = BackendSocket((messages := []).append), ServerProtocol()
    opening = asyncio.create_task(backend._shake_hands(ours, URL("ws://127.0.0.1/"), {}, None))
    server.receive_data(await asyncio.get_running_loop().sock_recv(theirs, 4096))
    yield backend, messages, server.accept(*server.events_received()).serialize()
    await opening
    backend.abort("")
    theirs.close()
    await asyncio.sleep(0)


@pytest.mark.parametrize("seed", range(12))
async def test_every_message_is_whole_wherever_the_reads_end(greeted, seed):
    (backend, messages, answer), chance = greeted, random.Random(seed)
    pieces, sent = [answer], []
    for size in chance.choices([0, 125, 126, 300, 65535, 65536], [1, 1, 9, 30, 1, 1], k=200):
        sent.append(message := (chance.randbytes(chance.randrange(3)) + LOOKALIKE * 9000)[:size])
        if chance.random() < 0.9:
            pieces.append(wire(Opcode.BINARY, message))
        else:
            pieces.append(wire(Opcode.BINARY, message[:130], fin=False) + wire(Opcode.PONG, b""))
            pieces.append(wire(Opcode.CONT, message[130:]))
    unread = b""
    for piece in pieces:
        unread += piece
        while unread and chance.random() < 0.8:
            cut = chance.choice([1, 2, 3, 4, len(answer) - 2, READ_BYTES, READ_BYTES])
            feed(backend, unread[:cut])
            unread = unread[cut:]
    for at in range(0, len(unread), READ_BYTES):
        feed(backend, unread[at : at + READ_BYTES])
    assert messages == sent
    assert not backend._in_parser
    assert not backend.closed.is_set()


async def test_a_length_in_a_longer_form_than_needed_harms_no_later_frame(greeted):
    backend, messages, answer = greeted
    later = wire(Opcode.BINARY, LOOKALIKE * 40)
    for data in (answer, b"\x81\x7f" + (2).to_bytes(8) + b"{}", later[:4], later[4:]):
        feed(backend, data)
    assert messages == [b"{}", LOOKALIKE * 40]


async def test_a_new_message_inside_a_fragmented_one_ends_the_socket(greeted):
    backend, messages, answer = greeted
    for data in (answer, wire(Opcode.TEXT, b"{", fin=False), wire(Opcode.TEXT, b" " * 200)):
        feed(backend, data)
    assert not messages
    assert "broke the protocol" in backend.reason
