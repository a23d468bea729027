"""What the API server asks of a node for `kubectl logs` and `kubectl port-forward`."""

import asyncio
import ssl
import struct
import zlib
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from threading import Thread

from tests.deploy.tools import installed

# Ports are forwarded over SPDY/3.
_CONTROL, _SYN_STREAM, _SYN_REPLY, _PING, _FIN = 0x8003_0000, 1, 2, 6, 1
_UPGRADE = (
    b"HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: SPDY/3.1\r\n"
    b"X-Stream-Protocol-Version: portforward.k8s.io\r\n\r\n"
)


@cache
def _dictionary():
    """SPDY compresses its headers with a fixed dictionary, of which kubectl has a copy."""
    program = Path(installed("kubectl")).read_bytes()
    start = program.index(b"\0\0\0\x07options\0\0\0\x04head")
    return program[start : start + 1423]


def _headers(block):
    words, offset = [], 4
    while offset < len(block):
        end = offset + 4 + int.from_bytes(block[offset : offset + 4])
        words.append(block[offset + 4 : end].decode())
        offset = end
    return dict(zip(words[::2], words[1::2], strict=True))


async def _forward(reader, writer, ports):
    """Each connection is two streams: one for errors, and then one for its data."""
    unpack, pack = zlib.decompressobj(zdict=_dictionary()), zlib.compressobj()
    error_streams, connections, answers = {}, {}, []

    def send(head, data=b"", flags=0):
        writer.write(struct.pack(">II", head, flags << 24 | len(data)) + data)

    async def answer(source, stream, error_stream):
        with closing(connections[stream]):
            while data := await source.read(16384):
                send(stream, data)
        for each in stream, error_stream:
            send(each, flags=_FIN)

    writer.write(_UPGRADE)
    while True:
        head, rest = struct.unpack(">II", await reader.readexactly(8))
        data = await reader.readexactly(rest & 0xFFFFFF)
        if head == _CONTROL | _PING:
            send(head, data)
        elif head == _CONTROL | _SYN_STREAM:
            stream, headers = int.from_bytes(data[:4]), _headers(unpack.decompress(data[10:]))
            no_headers = pack.compress(bytes(4)) + pack.flush(zlib.Z_SYNC_FLUSH)
            send(_CONTROL | _SYN_REPLY, data[:4] + no_headers)
            error_stream = error_streams.setdefault(headers["requestid"], stream)
            if headers["streamtype"] == "data":
                port = ports[int(headers["port"])]
                source, connections[stream] = await asyncio.open_connection("127.0.0.1", port)
                answers.append(asyncio.create_task(answer(source, stream, error_stream)))
        elif head in connections:
            connections[head].write(data)
            if rest >> 24 & _FIN:
                connections[head].close()


@contextmanager
def serving_kubelet_api(node, certificate):
    """Yield its port."""

    async def handle(reader, writer):
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            path = (await reader.readuntil(b"\r\n\r\n")).split()[1].decode().partition("?")[0]
            _, action, _, pod, *_ = path.split("/")
            if action == "portForward":
                await _forward(reader, writer, node.ports[pod])
            else:
                log = node.logs[pod]().encode()
                head = b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: %d\r\n\r\n"
                writer.write(head % len(log) + log)
                await writer.drain()

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate)
    with asyncio.Runner() as runner:
        server = runner.run(asyncio.start_server(handle, "127.0.0.1", 0, ssl=context))
        loop = runner.get_loop()
        (thread := Thread(target=loop.run_forever)).start()
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            server.close()
