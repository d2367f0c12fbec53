"""What an MQTT message means, by its topic."""

from streammon.ingest.frame import RejectedFrame, decode_frame
from streammon.ingest.links import SAMPLES_TOPIC
from streammon.service.monitor import Monitor


class TopicRouter:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def accept(self, topic: str, payload: bytes) -> None:
        try:
            frame = decode_frame(payload)
            if self._monitor.config.mqtt.stream_in_topic and topic != f"{SAMPLES_TOPIC}/{frame.stream}":
                raise RejectedFrame("topic", f"stream {frame.stream} came on the topic {topic!r}")
        except RejectedFrame as error:
            self._monitor.reject(error)
        else:
            self._monitor.accept_frame(frame)
