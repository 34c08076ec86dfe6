"""The case by hand on each study's page. The tests hold it against the product, and the pictures are drawn from it."""

import io
import re
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

STUDIES = Path(__file__).parent / "studies"
NUMBER = r"-?\d+(?:\.\d+)?"


@dataclass(frozen=True)
class HandCase:
    """The section "A case by hand": its arithmetic, then a `python` block, then a `text` block of what that prints."""

    arithmetic: str
    code: str
    output: str

    @classmethod
    def on(cls, page: Path) -> "HandCase":
        parts = r"^## A case by hand\n(.*?)^```python\n(.*?)^```\n\n```text\n(.*?)^```$"
        if not (found := re.search(parts, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)):
            raise ValueError(f"{page.name} has no case by hand, with its code and output.")
        return cls(*found.groups())

    @property
    def answers(self) -> set[float]:
        """The numbers that the arithmetic gives in bold."""
        plain = self.arithmetic.replace(",", "").replace("−", "-")
        return {float(number) for number in re.findall(rf"\*\*({NUMBER})\*\*", plain)}

    def run(self) -> tuple[str, dict[str, Any]]:
        """What the code prints, and its variables."""
        variables: dict[str, Any] = {}
        with redirect_stdout(io.StringIO()) as printed:
            exec(self.code, variables)
        return printed.getvalue(), variables
