"""A TCP relay on loopback that can stop passing bytes on, as a pulled cable does, or change them."""

import contextlib
import select
import socket
import threading


class Relay:
    def __init__(self, target_port, change_reply=bytes, answer_itself=lambda _first: b""):
        self.change_reply, self.passing = change_reply, threading.Event()
        self._target_port, self._answer_itself, self._closed = target_port, answer_itself, False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._threads = [threading.Thread(target=self._accept)]
        self.passing.set()

    def __enter__(self):
        self._threads[0].start()
        return self

    def __exit__(self, *_):
        self._closed = True
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def _accept(self):
        while not self._closed:
            if select.select([self._listener], [], [], 0.05)[0]:
                self._threads.append(threading.Thread(target=self._pass_on, args=self._listener.accept()[:1]))
                self._threads[-1].start()

    def _pass_on(self, client):
        with (
            client,
            contextlib.suppress(OSError),
            socket.create_connection(("127.0.0.1", self._target_port)) as target,
        ):
            while not self._closed:
                for source in (
                    select.select([client, target], [], [], 0.05)[0] if self.passing.wait(0.05) else ()
                ):
                    if not (data := source.recv(65_536)):
                        return
                    if source is target:
                        client.sendall(self.change_reply(data))
                    elif answer := self._answer_itself(data):
                        client.sendall(answer)
                        return
                    else:
                        target.sendall(data)
