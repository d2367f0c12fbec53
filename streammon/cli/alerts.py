import asyncio
import contextlib
import io
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from streammon.cli.files import AsJson, json_text, tell
from streammon.cli.remote import By, CaFile, Note, Remote, TokenFile, Url, has_subcommand, signed
from streammon.core.errors import InputError
from streammon.core.text import printable

if TYPE_CHECKING:
    from streammon.monitor.life_cycle import AlertTracker

app = typer.Typer(help="List, acknowledge, export and resend alerts. Alone, it lists them.")

StateDir = Annotated[Path | None, typer.Option(metavar="DIR", help="Use this log, and no running monitor.")]
OfStream = Annotated[str | None, typer.Option(metavar="NAME", help="Only this stream's.")]
_MOST_OVER_HTTP = 100_000


@app.callback(invoke_without_command=True)
@app.command("list")
def list_alerts(
    context: typer.Context,
    stream: OfStream = None,
    active: Annotated[bool, typer.Option("--active", help="Only those that last or are latched.")] = False,
    limit: Annotated[
        int, typer.Option(min=0, max=_MOST_OVER_HTTP, metavar="N", help="The newest so many.")
    ] = 50,
    as_json: AsJson = False,
    state_dir: StateDir = None,
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """List alerts, the newest last."""
    if has_subcommand(context):
        return
    alerts = (
        _read(state_dir, stream, active, limit)
        if state_dir
        else Remote(url, token_file, ca_file).get(
            "alerts", stream=stream, active=active, limit=limit, details=True
        )
    )
    if as_json:
        print(json_text(alerts))
        return
    for alert in reversed(alerts):
        print(printable(_headline(alert)) + "\n    " + printable(alert["summary"]))
    if not alerts:
        tell("no alerts")


@app.command()
def ack(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As `streammon alerts` shows them.")],
    by: By = None,
    note: Note = "",
    state_dir: StateDir = None,
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Acknowledge alerts."""
    from streammon.alerts.event import Author

    for alert_id in ids:
        if state_dir is None:
            Remote(url, token_file, ca_file).post("alerts", alert_id, "ack", **signed(by, note))
        else:
            with _tracker(state_dir, to_change=True) as tracker:
                if asyncio.run(tracker.log.recall(alert_id)) is None:
                    raise InputError(f"there is no alert with the id {alert_id}")
                tracker.acknowledge(alert_id, Author(**signed(by, note)))
            if failure := tracker.log.writer.failure:
                raise InputError(f"cannot write to the log in {state_dir}: {failure}")
        print(printable(f"acknowledged {alert_id}"))


@app.command()
def export(
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
    file_format: Annotated[
        str | None,
        typer.Option("--format", metavar="csv|jsonl", help="Default: from FILE's suffix, else csv."),
    ] = None,
    stream: OfStream = None,
    state_dir: StateDir = None,
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Write every alert, oldest first, with who acknowledged it and when."""
    from streammon.alerts.export import WRITERS

    file_format = file_format or ("jsonl" if out and out.suffix.lower().startswith(".json") else "csv")
    if file_format not in WRITERS:
        raise InputError(f"--format takes {' or '.join(WRITERS)}, not {file_format!r}")
    if state_dir:
        alerts = _read(state_dir, stream, False, sys.maxsize)
    else:
        alerts = Remote(url, token_file, ca_file).get(
            "alerts", stream=stream, limit=_MOST_OVER_HTTP, details=True
        )
        if len(alerts) == _MOST_OVER_HTTP:
            tell(f"note: these are the newest {_MOST_OVER_HTTP}; --state-dir gives all")
    if not out and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")  # or Windows would add to CSV's own line ends
    with out.open("w", newline="", encoding="utf-8") if out else contextlib.nullcontext(sys.stdout) as file:
        WRITERS[file_format](reversed(alerts), file)
    if out:
        tell(f"wrote {len(alerts)} alerts to {out}, as {file_format}")


@app.command()
def refused(
    as_json: AsJson = False, url: Url = None, token_file: TokenFile = None, ca_file: CaFile = None
) -> None:
    """List the changes that a sink refused for good."""
    refusals = Remote(url, token_file, ca_file).get("refused")
    if as_json:
        print(json_text(refusals))
        return
    for each in refusals:
        alert = each["alert"]
        what = f"{alert['id']}  {alert['stream']}  {alert['kind']} {each['action']}"
        print(printable(f"{each['refused_at']}  {each['sink']}  {what}: {each['cause']}"))
    tell("`streammon alerts resend` sends them again" if refusals else "nothing is refused")


@app.command()
def resend(
    sink: Annotated[str | None, typer.Option(metavar="NAME", help="Only to this sink.")] = None,
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Send again what was refused."""
    answer = Remote(url, token_file, ca_file).post("refused", "resend", sink=sink)
    print(f"{answer['resent']} refused message{'s are' if answer['resent'] != 1 else ' is'} being sent again")


def _headline(alert: dict[str, Any]) -> str:
    from streammon.alerts.export import first_acknowledgement

    lasts = "OPEN" if alert["active"] else "end unknown"
    states = ["LATCHED" if alert["latched"] else lasts if alert["ended_s"] is None else "ended"]
    if alert["acknowledged"] and (event := first_acknowledgement(alert)):
        states.append(
            f"acknowledged by {event['by'] or 'someone'}" + (f": {event['note']}" if event["note"] else "")
        )
    if alert["active"] and alert["priority"] != "low" and not (alert["acknowledged"] or alert["sounding"]):
        states.append("SILENCED")
    when = alert["time"] or f"{alert['onset_s']:g} s"
    what = f"{alert['kind']} ({alert['priority']})"
    return "  ".join([alert["id"], when, alert["stream"], what, ", ".join(states)])


def _read(state_dir: Path, stream: str | None, active: bool, limit: int) -> list[dict[str, Any]]:
    from streammon.monitor.alert_details import listed, with_details

    async def read() -> list[dict[str, Any]]:
        return await with_details(await listed(tracker, stream, active, limit), tracker)

    with _tracker(state_dir, to_change=False) as tracker:
        try:
            return asyncio.run(read())
        except sqlite3.Error as error:
            raise InputError(f"cannot read the log in {state_dir}: {error}") from None


@contextlib.contextmanager
def _tracker(state_dir: Path, to_change: bool) -> Iterator["AlertTracker"]:
    from streammon.monitor.life_cycle import AlertTracker
    from streammon.monitor.storage.alert_log import AlertLog
    from streammon.monitor.storage.alert_log_schema import FILE_NAME
    from streammon.monitor.storage.state_dir import InUse, owned_log

    if not (state_dir / FILE_NAME).is_file():
        raise InputError(f"{state_dir} holds no {FILE_NAME}")
    try:
        with (
            owned_log(state_dir, mends=False) if to_change else contextlib.closing(AlertLog(state_dir)) as log
        ):
            yield AlertTracker(log)
    except InUse:
        raise InputError(
            f"a monitor is running on {state_dir}: reach it with --url, not --state-dir"
        ) from None
