"""The reference page, made from the declarations: `python -m workers.reference > docs/reference.md`."""

import sys
from collections.abc import Iterable, Iterator

from workers.audit import AUDIT
from workers.registry import all_studies
from workers.study import Study
from workers.tables.inputs import CASE_TABLES
from workers.tables.schema import Field, Table

HEAD = """# Tables and options

Generated from the declarations by `python -m workers.reference`. [Files](files.md) says how tables may be written.
Names in bold must be given.
"""


def markdown() -> str:
    studies = all_studies()
    contents = ", ".join(f"[{study.title}](#{study.title.lower().replace(' ', '-')})" for study in studies)
    sections = [HEAD, f"Studies: {contents}.\n", "## Input tables\n", *map(_input, CASE_TABLES.values())]
    sections += [section for study in studies for section in _study(study)]
    return "\n".join([*sections, "## Every study\n", _result(AUDIT)])


def _study(study: Study) -> Iterator[str]:
    needs = f"It needs {_names(study.required)}" + (f", and reads {_names(study.optional)}" if study.optional else "")
    yield f'## {study.title}\n\n{study.question} `kind = "{study.kind}"`. {needs}.\n'
    yield _fields("Option", study.options)
    yield from map(_result, study.results)


def _input(table: Table) -> str:
    return f"### `{table.name}`\n\n{table.help}\n\n{_fields('Column', table.columns)}"


def _result(table: Table) -> str:
    rows = [(f"`{column.name}`", column.unit, column.help) for column in table.columns]
    return f"### Result `{table.name}`\n\n{table.help}\n\n{_grid(('Column', 'Unit', 'Meaning'), rows)}"


def _fields(heading: str, fields: Iterable[Field]) -> str:
    rows = [
        (f"**`{field.name}`**" if field.required else f"`{field.name}`", _values(field), _default(field), field.help)
        for field in fields
    ]
    return _grid((heading, "Values", "Default", "Meaning"), rows)


def _values(field: Field) -> str:
    kind = ", ".join(f"`{choice}`" for choice in field.choices) or field.unit or field.type
    bounds = [
        f"{sign} {limit:,.10g}" for sign, limit in (("≥", field.minimum), ("≤", field.maximum)) if limit is not None
    ]
    return ", ".join([f"list of {kind}" if field.many else kind, *bounds])


def _default(field: Field) -> str:
    given = field.default if isinstance(field.default, list | tuple) else [field.default]
    texts = [
        str(value).lower() if isinstance(value, bool) else str(value) for value in given if value not in (None, "")
    ]
    return ", ".join(f"`{text.removesuffix('.0')}`" for text in texts)


def _names(tables: Iterable[Table]) -> str:
    return ", ".join(f"`{table.name}`" for table in tables)


def _grid(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [headings, ("---",) * len(headings), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(markdown().encode())
