import re
import tempfile
import zipfile
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from streammon.cli.files import tell
from streammon.cli.remote import By, CaFile, Note, Remote, TokenFile, Url, has_subcommand, signed
from streammon.core.errors import InputError
from streammon.core.text import printable

app = typer.Typer(help="A monitor's beds: limits, silence, standby, patients, exports. Alone, it lists them.")
Name = Annotated[str, typer.Argument(metavar="STREAM")]


@app.callback(invoke_without_command=True)
def list_beds(
    context: typer.Context, url: Url = None, token_file: TokenFile = None, ca_file: CaFile = None
) -> None:
    if has_subcommand(context):
        return
    beds = Remote(url, token_file, ca_file).get("streams")
    for bed in beds:
        alert = ", with an open alert" * (bed["state"] == "alert")
        print(printable(f"{bed['stream']}  {bed['watch']}{alert}  {bed['label'] or ''}").rstrip())
    if not beds:
        tell("no beds")


@app.command()
def silence(
    stream: Name,
    seconds: Annotated[float | None, typer.Option(min=0, help="Default: 120. 0 ends a silence.")] = None,
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Pause what is sounding on a stream, and what is no graver. Its alerts are still raised and sent."""
    answer = Remote(url, token_file, ca_file).post(
        "streams", stream, "silence", seconds=seconds, **signed(by, note)
    )
    print(
        f"{stream} is silent for {answer['silenced_s']:g} s"
        if answer["silenced_s"]
        else f"{stream} sounds again"
    )


@app.command()
def standby(
    stream: Name,
    seconds: Annotated[float | None, typer.Option(min=0, help="Default: 600. 0 ends it.")] = None,
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """For electrode care: raise nothing and learn nothing, for a while."""
    left_s = Remote(url, token_file, ca_file).post(
        "streams", stream, "standby", seconds=seconds, **signed(by, note)
    )["standby_s"]
    print(f"{stream} is on standby for {left_s:g} s" if left_s else f"{stream} is watched again")


@app.command()
def settings(
    stream: Name,
    changes: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[KEY=VALUE]...",
            help="Such as heart.tachycardia_bpm=110 or alarms.off=precursor,transition. "
            "The value default undoes a change.",
        ),
    ] = None,
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Show a bed's own settings, or change them until the next patient."""
    remote, tables = Remote(url, token_file, ca_file), dict[str, dict[str, object]]()
    for change in changes or ():
        if not (parts := re.fullmatch(r"(\w+)\.(\w+)=(.*)", change)):
            raise InputError(
                f"write a change as TABLE.KEY=VALUE, such as heart.tachycardia_bpm=110, not {change!r}"
            )
        tables.setdefault(parts[1], {})[parts[2]] = _value(parts[2], parts[3])
    path = ("streams", stream, "settings")
    for table, values in (
        remote.patch(*path, **{**tables, **signed(by, note)}) if tables else remote.get(*path)
    ).items():
        for key, value in values.items():
            print(f"{table}.{key}={','.join(value) if isinstance(value, list) else f'{value:g}'}")


def _value(key: str, text: str) -> object:
    if text == "default":
        return None
    if key == "off":
        return text.replace(",", " ").split()
    try:
        return msgspec.json.decode(text, type=float)
    except msgspec.DecodeError:
        raise InputError(f"{key} is a number, such as 110 or 5.5, not {text!r}") from None


@app.command()
def export(
    stream: Name,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A folder for `evaluate` and `train`, or one file NAME.edf.")
    ],
    from_s: Annotated[
        float | None, typer.Option("--from", metavar="SECONDS", help="Default: the stay's start.")
    ] = None,
    to_s: Annotated[float | None, typer.Option("--to", metavar="SECONDS", help="Default: its end.")] = None,
    stay: Annotated[str | None, typer.Option(metavar="ID", help="An earlier stay.")] = None,
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Save a stay's signal, with the verdicts and marks as its labels."""
    is_edf = out.suffix.lower() == ".edf"
    with tempfile.TemporaryFile() as file:
        Remote(url, token_file, ca_file).download(
            file, "streams", stream, "edf" if is_edf else "export", from_s=from_s, to_s=to_s, stay=stay
        )
        file.seek(0)
        if is_edf:
            out.write_bytes(file.read())
        else:
            with zipfile.ZipFile(file) as archive:
                archive.extractall(out)
    print(printable(f"wrote {out}"))


@app.command()
def lessons(
    stream: Name,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Export them, for this patient's next stay.")
    ] = None,
    load: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add saved lessons, or a rule from `precursors`.")
    ] = None,
    forget: Annotated[str | None, typer.Option(metavar="ID", help="Undo a lesson, or `precursor`.")] = None,
    stay: Annotated[str | None, typer.Option(metavar="ID", help="List or save an earlier stay's.")] = None,
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Show what has been learnt of this patient from verdicts and marks."""
    from streammon.alerts.learnt import LearntFile
    from streammon.core.text_files import read_text

    remote, path = Remote(url, token_file, ca_file), ("streams", stream, "lessons")
    if stay and (load or forget):
        raise InputError("--load and --forget change the present stay, so they take no --stay")
    if load:
        try:
            given = msgspec.json.decode(read_text(load), type=LearntFile)
        except msgspec.DecodeError as error:
            raise InputError(f"{load} is not a file of lessons: {error}") from None
        remote.post(*path, **msgspec.to_builtins(given), **signed(by, note))
    if forget:
        remote.delete(*path, forget, **signed(by, note))
    if save:
        save.write_bytes(msgspec.json.encode(remote.get(*path, "export", stay=stay)))
    learnt = remote.get(*path, stay=stay)
    for each in learnt["lessons"]:
        remarks = "  imported" * each["imported"] + "  not in use" * (not each["in_use"])
        print(printable(f"{each['id']}  {each['kind']}  {each['time'] or round(each['onset_s'])}{remarks}"))
    if rule := learnt["precursor"]:
        print(
            printable(
                "precursor  {measure} on {0} {direction} by {change:.3g} over {minutes} min".format(
                    rule["channel"] or "all channels", **rule
                )
            )
        )
    elif not learnt["lessons"]:
        print("nothing has been learnt")


@app.command()
def stays(
    stream: Annotated[str | None, typer.Argument(metavar="[STREAM]")] = None,
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """List the stays, the newest last."""
    if not (found := Remote(url, token_file, ca_file).get("stays", stream=stream)):
        tell("no stays")
    for stay in reversed(found):
        print(
            printable(
                f"{stay['id']}  {stay['stream']}  {stay['began_at']} to {stay['ended_at'] or 'now'}  "
                f"{stay['label'] or ''}"
            ).rstrip()
        )


@app.command()
def erase(
    stay: Annotated[
        str, typer.Argument(metavar="STAY", help="Its id, as `streammon streams stays` shows it.")
    ],
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Erase a stay that has ended: its label, alerts, record, signal and trends. This cannot be undone."""
    left = Remote(url, token_file, ca_file).delete("stays", stay, **signed(by, note))["left"]
    print(printable(f"erased {stay}" + "".join(f"; but {each}" for each in left)))


@app.command()
def reset(
    stream: Name,
    label: Annotated[str, typer.Option(metavar="TEXT", help="Of the new stay.")] = "",
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Begin a new patient's stay, with a new baseline and the configured settings."""
    Remote(url, token_file, ca_file).post("streams", stream, "reset", label=label, **signed(by, note))
    print(f"{stream} has a new patient, and learns a new baseline")


@app.command()
def retire(
    stream: Name,
    by: By = None,
    note: Note = "",
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Forget a stream that has ended. Its alerts stay in the log, and its next frame would start it anew."""
    Remote(url, token_file, ca_file).post("streams", stream, "retire", **signed(by, note))
    print(f"{stream} is retired")
