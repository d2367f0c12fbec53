import typer

from streammon.cli.run import ConfigFile
from streammon.core.errors import InputError


def notify_test(config: ConfigFile = None) -> None:
    """Send a test message to every address under [notify]."""
    from streammon.config.loading import load_config
    from streammon.monitor.sinks.apprise_addresses import NOTIFY_URLS, addresses_of
    from streammon.monitor.sinks.outbox import Undelivered

    first, escalation = addresses_of(load_config(config).notify)
    if not first + escalation:
        raise InputError(f"there is no address: pass --config with notify.urls, or set {NOTIFY_URLS}")
    failed = False
    for address in first + escalation:
        try:
            address.send("streammon: test", "This is a test. High alarms will reach you this way.", "high")
            print(f"{address.name}: sent through {address.service}")
        except Undelivered as error:
            print(f"{address.name}: FAILED: {error}")
            failed = True
    if failed:
        raise typer.Exit(1)
