"""The calculator: one HTML file that gives a patient's answer in any browser, and holds no patient."""

import base64
import hashlib
import json
import os
import re
from collections.abc import Iterable
from functools import cached_property
from graphlib import TopologicalSorter
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dashboard.questions.patient import answer
from dashboard.reports.calculator import approval, contents
from engine.calculator.packing import pack
from engine.calculator.release import size_limit
from engine.files import write_atomically
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

_HERE, _ANSWER = Path(__file__).parent, Path(answer.__file__).parent
MODULES = sorted((_HERE / "scripts").glob("*.js"))
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)


class Calculator:
    """An analysis as a calculator. A trial that is too small, or a quick look, raises `InputError`.

    Parameters
    ----------
    title
        The page's heading. By default it names the arms.
    about
        The team's own words, which open the About part.
    """

    def __init__(self, analysis: Fit | WholeFit, title: str = "", about: str = "") -> None:
        self._analysis = analysis
        self.contents = contents.gather(analysis, title, about)

    @cached_property
    def page(self) -> bytes:
        """The HTML file."""
        script, own = joined_modules(MODULES), json.loads(_read(_HERE / "sentences.json"))
        templates = Environment(
            loader=PackageLoader("dashboard.reports", "calculator"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
        )
        text = templates.get_template("page.html").render(
            **self.contents,
            packed=Markup(pack(self.contents)),  # it has no "<"
            wording=answer.WORDING | {"sentences": answer.WORDING["sentences"] | own},
            template=_read(_ANSWER / "answer.html"),
            styles=Markup(_read(_ANSWER / "answer.css") + _read(_HERE / "page.css")),
            script=Markup(script),
            script_hash="sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
        return text.encode()

    def readable_contents(self) -> bytes:
        """All that the page holds, as JSON, after a plain summary for whoever must approve its release."""
        return approval.as_json(self._analysis, self.contents)

    @property
    def summary(self) -> list[str]:
        return approval.summary(self._analysis, self.contents)

    @property
    def notes(self) -> list[str]:
        """What the team should know before sending it. These may name rare levels, so the file has none."""
        size, limit = len(self.page), size_limit(self._analysis)
        large = (
            f"The file is {size / 1e6:.1f} MB, which is over the usual {limit / 1e6:.1f} MB, because it "
            "keeps every draw. For a smaller one, fit with fewer chains, kept draws, trees or covariates."
        )
        return approval.notes_for_the_team(self._analysis, self.contents) + [large] * (size > limit)


def write(
    analysis: Fit | WholeFit,
    path: str | os.PathLike[str],
    *,
    title: str = "",
    about: str = "",
    contents: str | os.PathLike[str] | None = None,
) -> list[str]:
    """Save a `Calculator`, and its readable contents if given a path for them. Returns its `notes`."""
    calculator = Calculator(analysis, title, about)
    write_atomically(path, calculator.page)
    if contents is not None:
        write_atomically(contents, calculator.readable_contents())
    return calculator.notes


def joined_modules(paths: Iterable[Path]) -> str:
    """The modules as one, each after those that it imports: a page opened from a disk can import nothing."""
    sources = {path.name: _read(path) for path in paths}
    order = TopologicalSorter({name: _IMPORT.findall(text) for name, text in sources.items()}).static_order()
    return "\n".join(re.sub(r"(?m)^export ", "", _IMPORT.sub("", sources[name])) for name in order)


def _read(path: Path) -> str:
    return path.read_text("utf-8")
