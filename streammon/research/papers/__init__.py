"""The experiments of the five papers, each as tables with the paper's values in brackets."""

from collections.abc import Callable, Iterator
from pathlib import Path

from streammon.research.papers import galka, gautama, guarin, jeong, lu
from streammon.research.papers.paper_table import PaperTable

PAPERS: dict[str, Callable[[Path], Iterator[PaperTable]]] = {
    "gautama": gautama.tables,
    "jeong": jeong.tables,
    "guarin": guarin.tables,
    "galka": galka.tables,
    "lu": lu.tables,
}
