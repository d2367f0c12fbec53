import select
import socket

from streammon.transport.client.links import Access, open_link
from tests.support.processes import MqttSubscriber, wait_until


def greeted_by(listener):
    """A connection whose CONNECT has come, and has no answer yet."""
    connection, _ = listener.accept()
    assert select.select([connection], [], [], 20)[0]
    return connection


def relay(connection, broker, until):
    with socket.create_connection(("127.0.0.1", broker.port)) as upstream:

        def pass_on():
            for source in select.select([connection, upstream], [], [], 0)[0]:
                (upstream if source is connection else connection).sendall(source.recv(65_536))
            return until()

        wait_until(pass_on)


def test_frames_sent_while_a_broker_is_answering_do_not_overtake_those_that_wait(broker):
    def send(numbers):
        return [link.send(b"%d" % number) for number in numbers][-1]

    with socket.socket() as listener, MqttSubscriber(broker, kinds=["samples"]) as subscriber:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(20)
        link = open_link(f"mqtt://127.0.0.1:{listener.getsockname()[1]}", "bed", Access())
        try:
            send(range(30))
            listener.listen()
            with greeted_by(listener) as connection:
                relay(connection, broker, until=send(range(30, 60)))
                unacknowledged = send(range(60, 65))
            with greeted_by(listener) as connection:
                assert not unacknowledged()
                relay(connection, broker, until=send(range(65, 100)))
        finally:
            link.close()
        wait_until(lambda: len(subscriber.on("samples", "bed")) >= 100)
        assert subscriber.on("samples", "bed") == list(range(100))
