from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streammon.cli.doctor.diagnosis import Diagnosis
from streammon.cli.files import AsJson, json_text
from streammon.cli.remote import CaFile, NoMonitor, Remote, TokenFile, Url
from streammon.cli.run import ConfigFile
from streammon.core.errors import InputError
from streammon.core.text import printable

if TYPE_CHECKING:
    from streammon.config.monitor_settings import Config

_PATIENCE_S = 5


def doctor(
    config: ConfigFile = None,
    state_dir: Annotated[str | None, typer.Option(metavar="DIR", help="As for `run`.")] = None,
    mqtt: Annotated[str | None, typer.Option(metavar="URL", help="As for `run`.")] = None,
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="A stream that should be arriving.")
    ] = None,
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    as_json: AsJson = False,
) -> None:
    """Check the install, the configuration and a running monitor, and say how to mend what fails."""
    findings = []
    for each in _findings(
        config, {"state_dir": state_dir, "mqtt.url": mqtt}, stream, url, token_file, ca_file
    ):
        findings.append(each)
        if not as_json:
            state = each.state.upper() if each.state == "failed" else each.state
            print(printable(f"{state:8} {each.subject}: {each.what}"), flush=True)
            print(f"{'':8} {printable(each.remedy)}\n" * bool(each.remedy), end="")
    failures = sum(each.state == "failed" for each in findings)
    summary = f"{failures} check{'s' * (failures > 1)} failed." if failures else "No check failed."
    print(json_text({"findings": [each._asdict() for each in findings]}) if as_json else summary)
    if failures:
        raise typer.Exit(1)


def _findings(
    file: Path | None,
    flags: dict[str, str | None],
    stream: str | None,
    url: str | None,
    token_file: Path | None,
    ca_file: Path | None,
) -> Iterator[Diagnosis]:
    try:
        from streammon.cli.doctor import install, setup
        from streammon.config.loading import load_config
    except ImportError as error:
        yield Diagnosis(
            "install", "failed", str(error), "In streammon's folder, run: pip install --force-reinstall ."
        )
        return
    yield from install.check_install()
    try:
        config = load_config(file, flags)
    except InputError as error:
        yield Diagnosis(
            "configuration", "failed", str(error), "Correct it; config/streammon.toml explains each key."
        )
        return
    yield from install.check_extras(config)
    yield from setup.check_files(config)
    try:
        yield from _of_a_running_monitor(remote := _remote(config, url, token_file, ca_file), stream)
    except NoMonitor as error:
        yield Diagnosis(
            "monitor", "failed" if url or stream else "ok", str(error), "Start it with `streammon run`."
        )
        yield from setup.check_ports(config)
        yield from setup.check_disk(config)
    except InputError as error:
        yield Diagnosis("monitor", "failed", str(error), "Check --url, --token-file and --ca-file.")
    else:
        yield from setup.check_disk(config, remote.address)
    yield from setup.check_broker(config)
    yield from setup.check_sinks(config)


def _remote(config: "Config", url: str | None, token_file: Path | None, ca_file: Path | None) -> Remote:
    http = config.http
    address = http.address.replace("0.0.0.0", "127.0.0.1").replace("[::]", "[::1]")
    token_file = token_file or (Path(http.token_file) if http.token_file else None)
    return Remote(
        url or f"{'https' if http.tls_certificate_file else 'http'}://{address}",
        token_file,
        ca_file,
        _PATIENCE_S,
    )


def _of_a_running_monitor(remote: Remote, stream: str | None) -> Iterator[Diagnosis]:
    from streammon.cli.doctor import running

    if not isinstance(streams := remote.get("streams"), list):
        raise NoMonitor(f"what answers at {remote.url} is not a monitor")
    for route in ("healthz", "readyz"):
        status, text = remote.page(route)
        if status != 200:
            is_starting = "compiling" in text
            remedy = "A first start takes up to a minute." if is_starting else "The monitor's log says more."
            yield Diagnosis("monitor", "warning" if is_starting else "failed", text.strip(), remedy)
            break
    else:
        yield Diagnosis("monitor", "ok", f"it is ready at {remote.url}")
    yield from running.check_streams(streams, stream)
    yield from running.check_metrics(remote.page("metrics")[1])
