import re

import pytest

from docs import glossary
from docs.hand_cases import NUMBER, STUDIES, HandCase
from tests.support import ROOT
from workers.reference import markdown
from workers.registry import all_studies

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUALS = sorted(STUDIES.glob("*.md"))


def test_the_reference_is_what_the_declarations_say():
    assert (ROOT / "docs" / "reference.md").read_text() == markdown(), (
        "run: python -m workers.reference > docs/reference.md"
    )


def test_the_glossary_is_what_the_pages_explain():
    assert (ROOT / "docs" / "glossary.md").read_text() == glossary.markdown(), (
        "run: python -m docs.glossary > docs/glossary.md"
    )


def test_a_term_is_defined_once():
    names = [term.name.lower() for term in glossary.all_terms()]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("page", MANUALS, ids=lambda page: page.name)
def test_the_product_gives_the_answers_worked_by_hand(page):
    case = HandCase.on(page)
    printed, _ = case.run()
    assert printed == case.output
    assert case.answers
    assert case.answers - set(map(float, re.findall(NUMBER, printed))) == set()


@pytest.mark.parametrize("page", MANUALS, ids=lambda page: page.name)
def test_a_manual_has_equations_and_a_described_picture(page):
    text = page.read_text()
    assert "```math" in text
    assert re.search(rf"!\[.+\]\(\.\./images/{page.stem}\.png\)", text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


def cells_under(heading):
    """The code in each cell of the study pages' table columns of this heading."""
    for page in MANUALS:
        for table in re.findall(r"(?:^\|.*\n)+", page.read_text(), re.MULTILINE):
            head, _, *rows = ([cell.strip() for cell in line.split("|")] for line in table.splitlines())
            if heading in head:
                yield from (name for row in rows for name in re.findall(r"`([\w.]+)`", row[head.index(heading)]))


def test_the_functions_beside_the_equations_exist():
    sources = list((ROOT / "workers").rglob("*.py"))
    defined = {name for file in sources for name in re.findall(r"(?:def|class) (\w+)", file.read_text())}
    known, named = defined | {file.stem for file in sources}, list(cells_under("Function"))
    assert named
    assert [name for name in named if not known.issuperset(name.split("."))] == []


def test_the_result_columns_beside_the_equations_exist():
    columns = {f"{t.name}.{column}" for study in all_studies() for t in study.results for column in t.names}
    named = [name for name in cells_under("Result") if "." in name]
    assert named
    assert set(named) - columns == set()


def test_the_readmes_lines_of_the_library_run(capsys):
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(code, {})
    assert "net_cost_eur" in capsys.readouterr().out
