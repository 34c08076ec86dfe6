"""Text in any encoding that Windows or a spreadsheet saves, turned to UTF-8."""

import codecs
import re
from pathlib import PurePosixPath

from workers.phrases import quoted
from workers.tables.problems import InputError, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.sheets import slug

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1257": "Baltic",
    "cp1253": "Greek",
    "cp1251": "Cyrillic",
    "cp1254": "Turkish",
    "cp850": "DOS",
    "mac_roman": "Macintosh",
}
SAMPLE_BYTES = 1_000_000


def utf8(name: str, content: bytes, reading: Reading, declared: str = "") -> bytes:
    """The text as UTF-8 with no byte-order mark. `declared` is the encoding that the file itself names."""
    encoding = _marked(content)
    if not encoding and b"\0" in content:
        raise refusal("This is not a text file, or it is damaged.", name)
    if not encoding and not _fits(content, "utf-8"):
        encoding = declared if _is_code_page(declared) else _code_page(name, content, reading)
    if encoding:
        try:
            content = content.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeError as error:
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise refusal(f"The text is damaged here: it is not valid {encoding.upper()}.", name, row) from None
        if b"\0" in content:
            raise refusal("This is not a text file, or it is damaged.", name)
    return content.removesuffix(b"\x1a")  # the end-of-file mark of old Windows tools


def opening(content: bytes) -> str:
    """The start of a file, read well enough to tell its format."""
    return content[:8192].decode(_marked(content) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


def _marked(content: bytes) -> str:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 give away."""
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) <= len(letters) / 20:
            return encoding
    return ""


def _fits(content: bytes, encoding: str) -> bool:
    try:
        return content.isascii() or bool(content.decode(encoding))
    except UnicodeError:
        return False


def _is_code_page(name: str) -> bool:
    if not re.fullmatch(r"(?i)(windows|cp|iso|latin)[-_\d]+", name):
        return False
    try:
        return bool(codecs.lookup(name))
    except LookupError:
        return False


def _code_page(name: str, content: bytes, reading: Reading) -> str:
    """Nothing in a file names its code page, so the user is shown a word in each."""
    try:
        content.decode()
        at = 0
    except UnicodeDecodeError as error:
        at = error.start
    row, scope = content.count(b"\n", 0, at) + 1, slug(PurePosixPath(name).stem)
    sample = content[: at + SAMPLE_BYTES].decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", sample)) >= sample.count("\ufffd") and not reading.answer(scope, "encoding"):
        raise refusal("The file is UTF-8, but this row is in another encoding. Save it again as UTF-8.", name, row)
    separators = rb'[,;\t\r\n"<>]'
    word = re.split(separators, content[max(at - 20, 0) : at])[-1] + re.split(separators, content[at : at + 20])[0]
    answer = (reading.answer(scope, "encoding") or "").lower()
    pages = CODE_PAGES | ({answer: CODE_PAGES.get(answer, answer)} if _is_code_page(answer) else {})
    words = {page: word.decode(page, "replace") for page in pages if _fits(content, page)}
    page = reading.choose(
        scope,
        "encoding",
        f"{name} is not UTF-8. Which spelling is right?",
        {page: f"{text} ({pages[page]})" for page, text in words.items()},
        Problem("The file is not UTF-8, and its code page is not clear.", name, row),
        next((page for page in _likely_pages(content[max(at - 1, 0) : at + SAMPLE_BYTES]) if page in words), None),
    )
    if page is None:
        raise InputError([])
    if not answer:
        read_as = f"Not UTF-8, so read as {pages[page]} ({page}), giving {quoted(words[page])}."
        reading.note(f"{read_as} If that is wrong, answer {reading.key(scope, 'encoding')}.", name, row)
    return page


def _likely_pages(sample: bytes) -> tuple[str, ...]:
    """Greek and Cyrillic have whole words beyond ASCII; Polish letters turn into signs such as ³ in the West."""
    if words := re.findall(rb"[\xc0-\xff]{4,}", sample):
        stressed = sum(len(re.findall(rb"[\xdc-\xdf\xfc-\xfe]", word)) == 1 for word in words)
        return ("cp1253", "cp1251") if stressed > len(words) / 2 else ("cp1251", "cp1253")
    central = re.search(rb"[\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z\xe0-\xff]", sample)
    return ("cp1250", "cp1252") if central else ("cp1252", "cp1250")
