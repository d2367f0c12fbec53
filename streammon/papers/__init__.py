"""The experiments of the five papers, each as tables with the paper's values in brackets."""

from collections.abc import Callable, Iterator
from pathlib import Path

from streammon.papers import galka, gautama, guarin, jeong, lu
from streammon.papers.tables import Table

PAPERS: dict[str, Callable[[Path], Iterator[Table]]] = {
    "gautama": gautama.tables,
    "jeong": jeong.tables,
    "guarin": guarin.tables,
    "galka": galka.tables,
    "lu": lu.tables,
}
