import numpy as np

from streammon.recordings.inspection import inspect_file
from streammon.recordings.options import FileOptions


def written(folder, titles, rows, separator=",", name="table.csv", footers=()):
    lines = [
        separator.join("" if x != x else f"{x:.6f}".rstrip("0").rstrip(".") for x in row)
        for row in np.column_stack([rows]).tolist()
    ]
    (folder / name).write_text("\n".join([*titles, *lines, *footers]) + "\n", "utf-8")
    return folder / name


def inspected(path, **options):
    return inspect_file(path, FileOptions(**options))


def kinds(report):
    return [(each["name"], each["kind"], each["unit"]) for each in report["channels"] if each["signal"]]
