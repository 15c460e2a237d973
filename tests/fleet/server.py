"""A real Valkey or Redis server on loopback, which a test can crash, freeze and restart."""

import shutil
import socket
import subprocess
import tempfile
import time

import psutil
import redis

from tests.support import lacking

PROGRAM = shutil.which("valkey-server") or shutil.which("redis-server")


class Server:
    """Use it with `with`. `options` are the server's own, such as "--appendonly", "yes"."""

    def __init__(self, *options, password=None):
        self._options = [*options, *(["--requirepass", password] if password else [])]
        self._password = password
        self._process = None

    def __enter__(self):
        if PROGRAM is None:
            lacking("neither valkey-server nor redis-server is on the PATH")
        self._folder = tempfile.TemporaryDirectory()
        for _ in range(5):  # another process can take the port before the server does
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", 0))
                self.port = probe.getsockname()[1]
            login = f":{self._password}@" if self._password else ""
            self.url = f"redis://{login}127.0.0.1:{self.port}"
            if self._launch():
                return self
        raise RuntimeError("the server did not start")

    def __exit__(self, *exc_info):
        self.kill()
        self._folder.cleanup()

    @property
    def process(self):
        return psutil.Process(self._process.pid)

    def call(self, *command):
        """Send one command, and return its raw reply."""
        connection = redis.Connection(
            host="127.0.0.1", port=self.port, password=self._password, protocol=2, socket_timeout=30
        )
        try:
            connection.send_command(*command)
            return connection.read_response()
        finally:
            connection.disconnect()

    def kill(self):
        self._process.kill()
        self._process.wait()

    def start(self):
        """Start again after `kill`, on the same port and with the same files."""
        assert self._launch(), "the server did not start again"

    def _launch(self):
        place = ["--bind", "127.0.0.1", "--port", str(self.port), "--dir", self._folder.name]
        command = [PROGRAM, *place, "--save", "", *self._options]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        while self._process.poll() is None:
            try:
                if f"process_id:{self._process.pid}\r".encode() in self.call("INFO", "server"):
                    self.call("DBSIZE")  # refused until the files are loaded
                    return True
            except redis.RedisError:
                time.sleep(0.005)
        return False
