import typer

from streammon.cli.run import ConfigFile
from streammon.core.errors import InputError


def notify_test(config: ConfigFile = None) -> None:
    """Send a test message to every address under [notify]."""
    from streammon.config.loading import load_config
    from streammon.monitor.sinks.apprise_addresses import NOTIFY_URLS, addresses_of

    first, escalation = addresses_of(load_config(config).notify)
    if not first + escalation:
        raise InputError(f"there is no address: pass --config with notify.urls, or set {NOTIFY_URLS}")
    failed = False
    for address in first + escalation:
        failure = address.send("streammon: test", "This is a test. Alarms will reach you this way.", "high")
        print(f"{address.name}: {f'FAILED: {failure}' if failure else f'sent through {address.service}'}")
        failed |= bool(failure)
    if failed:
        raise typer.Exit(1)
