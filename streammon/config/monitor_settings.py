"""The configuration file's tables for the running monitor. `config/streammon.toml` explains each key."""

from typing import Annotated, Any, Literal

from msgspec import Meta

from streammon.alerts.alert import TECHNICAL_KINDS
from streammon.alerts.event import LONGEST_NAME
from streammon.config.bed_settings import Changes, bed_settings, of_a_bed
from streammon.core import addresses
from streammon.core.channels import Layout, check_stream_name, make_layout
from streammon.core.errors import InputError
from streammon.detectors.settings import AlarmSwitches, AnalysisSettings, BedSettings, Table
from streammon.detectors.signals.montage import Montage
from streammon.pipeline.alarms import alert_kinds
from streammon.pipeline.results import MAIN_COLUMNS, RESERVED_NAMES
from streammon.pipeline.window_measures import extra_columns

AUTO = "auto"
_DAY_S = 86_400


class ZmqSettings(Table, frozen=True):
    pull: str = addresses.DEFAULT_ZMQ
    subscribe: tuple[str, ...] = ()
    publish: str = addresses.DEFAULT_ZMQ_PUBLISH
    secret_key_file: str = ""
    client_key_files: tuple[str, ...] = ()
    publisher_key_file: str = ""

    def __post_init__(self) -> None:
        for address in (*filter(None, (self.pull, self.publish)), *self.subscribe):
            addresses.check_zmq(address)
        if (self.client_key_files or self.publisher_key_file) and not self.secret_key_file:
            raise ValueError("other keys need the monitor's own: set secret_key_file")
        if self.secret_key_file and not (self.client_key_files or self.publisher_key_file):
            raise ValueError("secret_key_file needs client_key_files, the keys of those who may connect")


class NumbersTopic(Table, frozen=True, kw_only=True):
    """An MQTT topic that carries bare numbers."""

    topic: str
    stream: str
    rate: float
    channels: tuple[str, ...]
    kind: str | tuple[str, ...] | None = None
    unit: str | tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if not self.topic or {"+", "#", "\0"} & set(self.topic):
            raise ValueError(f"topic is one topic, without + or #, not {self.topic!r}")
        check_stream_name(self.stream)
        self.layout()

    def layout(self) -> Layout:
        return make_layout(self.rate, self.channels, self.kind, self.unit)


class MqttSettings(Table, frozen=True):
    url: str = ""
    username: str = ""
    password_file: str = ""
    ca_file: str = ""
    session: str = ""
    stream_in_topic: bool = False
    numbers: tuple[NumbersTopic, ...] = ()

    def __post_init__(self) -> None:
        if self.url:
            addresses.parse_mqtt(self.url)
        for key in ("topic", "stream"):
            if len({getattr(each, key) for each in self.numbers}) < len(self.numbers):
                raise ValueError(f"each of numbers needs a {key} of its own")


class LslSettings(Table, frozen=True):
    inlets: tuple[str, ...] = ()
    names: dict[str, str] = {}  # noqa: RUF012 - msgspec copies it
    markers: str = ""

    def __post_init__(self) -> None:
        for name in self.names.values():
            check_stream_name(name)


class OpenEphysSettings(Table, frozen=True):
    addresses: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for address in self.addresses:
            addresses.parse_open_ephys(address)


class BrainFlowSettings(Table, frozen=True):
    boards: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for board in self.boards:
            addresses.parse_board(board)


class RaySettings(Table, frozen=True):
    address: str = ""
    actors: Annotated[int, Meta(ge=0, le=10_000)] = 0
    snapshot_s: Annotated[float, Meta(ge=1, le=3600)] = 60

    def __post_init__(self) -> None:
        if self.address:
            addresses.parse_ray(self.address)


class User(Table, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1, max_length=LONGEST_NAME)]
    token_file: Annotated[str, Meta(min_length=1)]
    view_only: bool = False


class HttpSettings(Table, frozen=True):
    address: str = addresses.DEFAULT_HTTP
    hosts: tuple[str, ...] = ()
    token_file: str = ""
    tls_certificate_file: str = ""
    tls_key_file: str = ""
    users: tuple[User, ...] = ()

    def __post_init__(self) -> None:
        addresses.parse_http(self.address)
        if self.tls_key_file and not self.tls_certificate_file:
            raise ValueError("tls_key_file needs tls_certificate_file")


class _Receivers(Table, frozen=True):
    urls: tuple[str, ...] = ()
    ca_file: str = ""

    def __post_init__(self) -> None:
        for url in self.urls:
            addresses.check_url(url)


class WebhookSettings(_Receivers, frozen=True):
    secret_file: str = ""


class AlertmanagerSettings(_Receivers, frozen=True):
    username: str = ""
    password_file: str = ""


class NotifySettings(Table, frozen=True):
    urls: tuple[str, ...] = ()
    urls_file: str = ""
    priorities: tuple[Literal["low", "medium", "high"], ...] = ("medium", "high")
    kinds: tuple[str, ...] = ()
    streams: tuple[str, ...] = ("*",)
    escalate_urls: tuple[str, ...] = ()
    escalate_urls_file: str = ""
    escalate_after_s: Annotated[float, Meta(ge=0, le=_DAY_S)] = 300
    link: str = ""
    include_label: bool = False

    def __post_init__(self) -> None:
        known = dict.fromkeys((*alert_kinds(), *TECHNICAL_KINDS))
        for kind in (kind for kind in self.kinds if kind not in known):
            raise ValueError(f"kinds cannot hold {kind!r:.60}; it takes {', '.join(known)}")
        if self.link:
            addresses.check_url(self.link)


class AlarmSettings(AlarmSwitches, frozen=True):
    remind_s: Annotated[float, Meta(ge=0, le=_DAY_S)] = 60
    longest_silence_s: Annotated[float, Meta(ge=1, le=_DAY_S)] = 3600
    longest_standby_s: Annotated[float, Meta(ge=1, le=_DAY_S)] = 3600
    retention_days: Annotated[float, Meta(ge=0, le=36_500)] = 90
    delivery_failed_after_s: Annotated[float, Meta(ge=0, le=_DAY_S)] = 30


class StreamSettings(Table, frozen=True):
    expected: tuple[str, ...] = ()
    lost_after_s: Annotated[float, Meta(ge=0.5, le=_DAY_S)] = 10
    stuck_after_s: Annotated[float, Meta(ge=0.5, le=3600)] = 30
    retire_after_s: Annotated[float, Meta(ge=1, le=365 * _DAY_S)] = _DAY_S
    checkpoint_s: Annotated[float, Meta(ge=1, le=_DAY_S)] = 300

    def __post_init__(self) -> None:
        for name in self.expected:
            check_stream_name(name)
        if self.retire_after_s <= self.lost_after_s:
            raise ValueError("retire_after_s must be longer than lost_after_s")


class LimitSettings(Table, frozen=True):
    streams: Annotated[int, Meta(ge=1)] = 1000
    memory_mb: Annotated[int, Meta(ge=1)] = 8192


class RecordingSettings(Table, frozen=True):
    before_s: Annotated[float, Meta(ge=0, le=600)] = 60
    after_s: Annotated[float, Meta(ge=0, le=600)] = 30
    continuous: bool = False
    segment_s: Annotated[int, Meta(ge=1, le=600)] = 60
    quota_mb: Annotated[int, Meta(ge=0)] | Literal["auto"] = "auto"
    look_back_hours: Annotated[float, Meta(ge=0, le=24 * 365)] = 24


class Config(AnalysisSettings, frozen=True):
    state_dir: str = AUTO
    allow_unprotected: bool = False
    zmq: ZmqSettings = ZmqSettings()
    mqtt: MqttSettings = MqttSettings()
    lsl: LslSettings = LslSettings()
    open_ephys: OpenEphysSettings = OpenEphysSettings()
    brainflow: BrainFlowSettings = BrainFlowSettings()
    http: HttpSettings = HttpSettings()
    webhook: WebhookSettings = WebhookSettings()
    alertmanager: AlertmanagerSettings = AlertmanagerSettings()
    notify: NotifySettings = NotifySettings()
    alarms: AlarmSettings = AlarmSettings()
    streams: StreamSettings = StreamSettings()
    ray: RaySettings = RaySettings()
    limits: LimitSettings = LimitSettings()
    recording: RecordingSettings = RecordingSettings()
    montage: tuple[Montage, ...] = ()
    beds: dict[str, dict[str, Any]] = {}  # noqa: RUF012 - msgspec copies it

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in RESERVED_NAMES.union(self.measures.extra).intersection(self.custom_measures):
            raise ValueError(f"streammon has its own {name}; give the custom measure another name")
        fields = (*MAIN_COLUMNS, *extra_columns(self), "artefacts", "correlation_dimensions")
        for name in (name for name in self.measures.published if name not in (*fields, "fault")):
            raise ValueError(f"measures.published takes {', '.join(fields)}, not {name!r:.60}")
        for name in self.beds:
            try:
                self.bed(check_stream_name(name))
            except InputError as error:
                raise ValueError(f"beds.{name}: {error}") from None

    def bed(self, stream: str, changes: Changes | None = None) -> BedSettings:
        return bed_settings(of_a_bed(self), self.beds.get(stream, {}), changes or {})
