"""The glossary, made from the terms that the pages explain: `python -m docs.glossary > docs/glossary.md`."""

import sys

from apps.dashboards import terms
from apps.kit.terms import Term

HEAD = """# Glossary

Generated from `apps/dashboards/terms.py` by `python -m docs.glossary`. A result's pages explain their terms in the same
words. Those with no study beside them are the trade's common words.

| Term | Meaning | Study |
| --- | --- | --- |
"""
MANUALS = {
    "[Clearing](studies/clearing.md)": terms.CLEARING,
    "[Curves](studies/curves.md)": terms.CURVES,
    "[Designs](studies/hierarchical.md)": terms.HIERARCHICAL,
    "[Distributed](studies/distributed.md)": terms.DISTRIBUTED,
    "[Microgrid](studies/microgrid.md)": terms.MICROGRID,
}


def all_terms() -> list[Term]:
    """Each term once, in alphabetical order."""
    return sorted(set(terms.BASICS).union(*MANUALS.values()), key=lambda term: term.name.lower())


def markdown() -> str:
    return HEAD + "".join(map(_row, all_terms()))


def _row(term: Term) -> str:
    studies = ", ".join(link for link, explained in MANUALS.items() if term in explained)
    return f"| **{term.name}** | {term.meaning} | {studies} |\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(markdown().encode())
