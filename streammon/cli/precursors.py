import re
from pathlib import Path
from typing import Annotated, Any

import typer

from streammon.cli.files import (
    AsJson,
    ChannelsOption,
    Exclude,
    Kind,
    Rate,
    Reference,
    Rename,
    file_options,
    json_text,
    progress_bar,
    tell,
)
from streammon.cli.remote import CaFile, Remote, TokenFile, Url
from streammon.cli.run import ConfigFile
from streammon.core.errors import InputError
from streammon.core.text import printable

_STAY_PATIENCE_S = 600


def precursors(
    folder: Annotated[
        Path | None, typer.Argument(help="EEG with SzCORE annotations; each sub-… is one patient.")
    ] = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the JSON, the plots and any rule that passed here."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Leave out the correlation dimension.")] = False,
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="Test a running monitor's bed, and no folder.")
    ] = None,
    stay: Annotated[str | None, typer.Option(metavar="ID", help="An earlier stay of that bed.")] = None,
    rate: Rate = None,
    kind: Kind = None,
    channels: ChannelsOption = None,
    exclude: Exclude = None,
    rename: Rename = None,
    reference: Reference = None,
    config: ConfigFile = None,
    url: Url = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
) -> None:
    """Test whether any measure changes before a patient's seizures more than chance would have it."""
    if (folder is None) == (stream is None):
        raise InputError("give either a folder of labelled recordings, or --stream NAME")
    if out:
        out.mkdir(parents=True, exist_ok=True)
    left_out: list[str] = []
    if folder is None:
        remote = Remote(url, token_file, ca_file, _STAY_PATIENCE_S)
        patients = [remote.get("streams", stream or "", "precursors", stay=stay)]
    else:
        from streammon.config.loading import load_config
        from streammon.detectors.precursors.report import examine
        from streammon.offline.spreading import do_all
        from streammon.recordings.labelled import find_recordings
        from streammon.research.evaluation.precursor_series import measure_one
        from streammon.research.evaluation.runs import EvaluationOptions

        settings, paths = load_config(config), find_recordings(folder)
        files = file_options(rate, kind, channels, exclude, rename, reference, settings.montage)
        with progress_bar(f"Measuring {len(paths)} recordings", 1) as advance:
            by_path, left_out = do_all(
                measure_one, paths, EvaluationOptions(settings, (), files, quick), advance
            )
        if not (done := list(by_path.values())):
            raise InputError(left_out[0])
        patients = [
            examine(name, [each.series for each in done if each.subject == name])
            for name in sorted({each.subject for each in done})
        ]
    report = json_text({"patients": patients, "left_out": left_out})
    print(report if as_json else "\n\n".join(map(_in_words, patients)))
    for reason in left_out:
        tell(f"note: left out: {reason}")
    if out:
        (out / "precursors.json").write_text(report + "\n", encoding="utf-8")
        tell(
            f"Wrote {', '.join(['precursors.json', *(n for each in patients for n in _write(each, out))])} "
            f"in {out}"
        )


def _in_words(patient: dict[str, Any]) -> str:
    lines = [
        f"{patient['patient']}: {patient['seizures']} seizures, {patient['hours']:.1f} h",
        patient["summary"],
    ]
    if patient["without_values"]:
        lines.append(f"Not tested, for want of values: {', '.join(patient['without_values'])}.")
    if patient["measures"]:
        lines += [
            "",
            f"  {'measure':24}{'differs most on':18}{'over':>7}{'deviation':>11}{'corrected p':>13}",
        ]
        lines += [
            f"  {each['measure']:24}{each['channel'] or 'all channels':18}{each['minutes']:3} min"
            f"{each['deviation']:+11.1f}{each['p_value']:13.3f}"
            for each in patient["measures"]
        ]
        lines += ["", f"  {'time in warning':16}{'foretold, each left out':>25}{'by chance':>11}{'p':>8}"]
        lines += [
            f"  {each['time_in_warning']:<16.0%}{each['foretold']:19} of {each['seizures']:<2}"
            f"{each['chance_sensitivity'] * each['seizures']:11.1f}{each['p_value']:8.3f}"
            for each in patient["held_out"]
        ]
    return "\n".join(map(printable, lines))


def _write(patient: dict[str, Any], out: Path) -> list[str]:
    from streammon.alerts.learnt import FORMAT_VERSION
    from streammon.offline.reports.precursor_figure import draw_precursors

    stem, written = re.sub(r"[^\w-]", "_", patient["patient"]), []
    if patient["measures"]:
        draw_precursors(patient, out / f"{stem}.png")
        written.append(f"{stem}.png")
    (rule := out / f"{stem}-rule.json").unlink(missing_ok=True)
    if patient["rule"]:
        rule.write_text(
            json_text({"format": FORMAT_VERSION, "precursor": patient["rule"]}) + "\n", encoding="utf-8"
        )
        written.append(rule.name)
    return written
