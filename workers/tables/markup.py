"""XML read as a stream, in bounded memory, by local names. DTDs and entities are refused."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from xml.parsers import expat

from workers.tables import limits
from workers.tables.decoding import opening, utf8
from workers.tables.reading import Reading, refusal
from workers.tables.sheets import PADDING, TYPED

CHUNK_BYTES = 2**18


@dataclass(slots=True)
class Element:
    name: str
    line: int
    attributes: dict[str, str]
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, name: str) -> list["Element"]:
        return [child for child in self.children if child.name == name]

    def find(self, *path: str) -> "Element | None":
        for child in self.children:
            if child.name == path[0]:
                return child.find(*path[1:]) if path[1:] else child
        return None

    def get(self, *path: str) -> str:
        found = self.find(*path)
        return found.text.replace(TYPED, "").strip(PADDING) if found else ""


def root_name(content: bytes) -> str:
    """The name of an XML file's first element, or "" for a file of another kind."""
    text = re.sub(r"(?s)<!--.*?(-->|$)|<\?.*?(\?>|$)", "", opening(content)).lstrip()
    name = re.match(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", text)
    return name[1] if name else ""


def document(file: str, content: bytes, reading: Reading) -> Iterator[Element]:
    """Each child of the root, whole."""
    content = _in_utf8(file, content, reading)
    return elements(file, (content[at : at + CHUNK_BYTES] for at in range(0, len(content), CHUNK_BYTES)), 1, "utf-8")


def harmless(file: str, content: bytes, reading: Reading) -> bytes:
    """The XML as UTF-8 for another library, once it has proved to be whole and to have no DTD."""
    content = re.sub(rb"\A<\?xml[^>]*>", b"", _in_utf8(file, content, reading), count=1)
    with _parser(file, "utf-8") as parser:
        parser.Parse(content, True)
    return b'<?xml version="1.0" encoding="UTF-8"?>' + content


def _in_utf8(file: str, content: bytes, reading: Reading) -> bytes:
    declared = re.match(r"""<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""", opening(content))
    content = utf8(file, content, reading, declared[1] if declared else "")
    # Editors leave empty lines before the declaration, where XML allows none. They move behind it.
    return re.sub(rb"\A(\s+)(<\?xml[^>]*>)", rb"\2\1", content, count=1) if content[:1].isspace() else content


@contextmanager
def _parser(file: str, encoding: str | None) -> Iterator[expat.XMLParserType]:
    def forbidden(*_: object) -> None:
        message = "The file has a DTD or declares entities, which are refused. Remove its <!DOCTYPE ...>."
        raise refusal(message, file, parser.CurrentLineNumber)

    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = parser.EntityDeclHandler = forbidden
    try:
        yield parser
    except expat.ExpatError as error:
        cause = f"This is not well-formed XML, or it is cut short: {expat.ErrorString(error.code)}."
        raise refusal(cause, file, error.lineno) from None


def elements(file: str, chunks: Iterable[bytes], depth: int, encoding: str | None = None) -> Iterator[Element]:
    """Each element that lies `depth` levels below the root, whole. Nothing else is kept."""
    path: list[Element] = []
    finished: list[Element] = []
    held = quiet_bytes = count = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal held, quiet_bytes
        element = Element(name.rpartition(":")[2], parser.CurrentLineNumber, attributes)
        held, quiet_bytes = held + 1 if len(path) > depth else 0, 0
        if len(path) > depth:
            path[-1].children.append(element)
        path.append(element)
        if len(path) > limits.XML_DEPTH or held > limits.XML_ELEMENTS:
            limits.enforce(len(path), limits.XML_DEPTH, "levels of nested elements", file)
            limits.enforce(held, limits.XML_ELEMENTS, "elements in one series", file)

    def end(name: str) -> None:
        nonlocal count
        element = path.pop()
        count += len(path) <= depth
        if len(path) == depth:
            finished.append(element)

    def text(data: str) -> None:
        if len(path) > depth and not path[-1].children:
            path[-1].text += data

    with _parser(file, encoding) as parser:
        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.CharacterDataHandler = text
        for chunk in chunks:
            limits.enforce_size(quiet_bytes, limits.XML_TEXT_BYTES, "One element", file)
            limits.enforce(count, limits.XML_ELEMENTS, "series or rows", file)
            quiet_bytes += len(chunk)
            parser.Parse(chunk, False)
            yield from finished
            finished.clear()
        parser.Parse(b"", True)
    yield from finished
