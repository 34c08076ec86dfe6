"""The readers' messages tell a script which key to answer. On the page, the form does that."""

import re
from typing import Any

from workers.tables import Question

FOR_THE_PAGE = {
    r" Answer \S+ with one of: .*": "",
    r" Answer \S+ (with its name|to differ|with the \S+ that one euro buys)\.": "",
    r"answer \S*column\.\S+ with \w+": "say so above",
    r"Answer \S*timezone with": "As the time zone, give",
    r" Answer \S*timezone to change that\.": "",
    r"answer \S*(timezone|encoding)\.": "choose another before storing.",
}
ASKED = ("The header lacks this column", "Neither its name nor its header")


def findings(found: list[dict[str, Any]]) -> list[dict[str, Any]]:
    def reworded(message: str) -> str:
        for pattern, words in FOR_THE_PAGE.items():
            message = re.sub(pattern, words, message)
        return message

    return [finding | {"message": reworded(finding["message"])} for finding in found]


def unasked(problems: list[dict[str, Any]], questions: list[Question], previewed: bool = False) -> list[dict[str, Any]]:
    """Without those that only repeat an open question, or that the answer filled in for one would settle."""
    open_ones = [question for question in questions if question.default is None]
    filled = {(question.file, question.suggested) for question in open_ones if question.column}
    filled |= {(question.file, "") for question in open_ones if question.key.rpartition(".")[2] == "table"}
    suggested = tuple(f" Answer {question.key} with " for question in open_ones if question.suggested)
    return [
        problem
        for problem in problems
        if not (problem["message"].startswith(ASKED) and (problem["file"], problem["column"]) in filled)
        and not (previewed and any(words in problem["message"] for words in suggested))
    ]


def label_and_help(question: Question) -> tuple[str, str]:
    """The question itself, without the name of the file that heads its card, and whatever follows it."""
    prompt = question.prompt
    if question.file:
        prompt = prompt.replace(f" of {question.file}", "").replace(question.file, "this file")
        prompt = prompt[:1].upper() + prompt[1:]
    label, mark, help_text = prompt.partition("? ")
    return label + mark.strip(), help_text
