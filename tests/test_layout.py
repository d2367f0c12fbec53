"""The listing is the map."""

import ast
from collections import defaultdict

from tests.support.manual import ROOT, text_of

PACKAGE = ROOT / "streammon"
LAYERS = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


def test_there_are_few_layers_and_the_manual_and_the_tests_mirror_them():
    assert len(LAYERS) + len(list(PACKAGE.glob("[!_]*.py"))) <= 15
    assert [name for name in LAYERS if f"{name}/" not in text_of("development.md")] == []
    folders = {path.relative_to(ROOT / "tests").parts[0] for path in ROOT.glob("tests/*/**/test_*.py")}
    assert folders - LAYERS == {"released"}


def test_a_types_name_has_one_meaning():
    modules = defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            target = node.targets[0] if isinstance(node, ast.Assign) else node
            name = node.name if isinstance(node, ast.ClassDef) else getattr(target, "id", "")
            if name[:1].isupper() and not name.isupper():
                modules[name].append(path.relative_to(PACKAGE).as_posix())
    assert {name: paths for name, paths in modules.items() if len(paths) > 1} == {}


def test_every_script_that_is_linted_has_its_types_checked_too():

    exempt = (ROOT / "biome.jsonc").read_text()
    linted = [each for each in PACKAGE.glob("monitor/web/static/*.js") if f"/{each.name}" not in exempt]
    assert {each.read_text().partition("\n")[0] for each in linted} == {"// @ts-check"}
