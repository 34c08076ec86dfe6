"""The readers' messages tell a script which key to answer. On the page, the form does that."""

import re
from typing import Any

from workers.tables.problems import Question

FOR_THE_PAGE = {
    r" Answer \S+ with one of: .*": "",
    r"answer \S*column\.\S+ with \w+": "say so above",
    r"Answer \S*timezone with": "Above, give",
    r" Answer \S*timezone to change that\.": "",
    r"answer \S*(timezone|encoding)\.": "choose another before storing.",
}


def findings(found: list[dict[str, Any]]) -> list[dict[str, Any]]:
    def reworded(message: str) -> str:
        for pattern, words in FOR_THE_PAGE.items():
            message = re.sub(pattern, words, message)
        return message

    return [finding | {"message": reworded(finding["message"])} for finding in found]


def label_and_help(question: Question) -> tuple[str, str]:
    """The question itself, without the name of the file that heads its card, and whatever follows it."""
    prompt = question.prompt
    if question.file:
        prompt = prompt.replace(f" of {question.file}", "").replace(question.file, "this file")
    label, mark, help_text = prompt.partition("? ")
    return label + mark.strip(), help_text
