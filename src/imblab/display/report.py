"""A command's report: its summary, tables, figures and methods, and the one writer of all of them."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import pandas as pd

from imblab.cohort.cohort import Cohort
from imblab.cohort.columns.sheet import as_csv
from imblab.core.parallel import Workers
from imblab.display.answer import Answer
from imblab.display.cohort import columns_table
from imblab.display.pages import render
from imblab.display.printing import TABLE_FORMATS, PrintedTable
from imblab.files.results_folder import REPORT, Folder, ResultsFolder, checked_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawings = dict[str, Callable[[], "Figure"]]


class OutputFiles(NamedTuple):
    """The files that a command may write beside its page, so that it can check them before its work."""

    command: str
    frames: Sequence[str]
    """The stems of unrounded tables, each a CSV file."""
    printed: Sequence[str] = ()
    """The stems of tables for a paper, as CSV, Markdown and LaTeX. A frame of that stem takes the CSV
    file.
    """
    figures: Sequence[str] = ()
    """The stems of the figures that are also PDF files."""
    others: Sequence[str] = ()
    unused: Sequence[str] = ()
    """The names of those that this run will not write."""

    @property
    def names(self) -> list[str]:
        names = [f"{stem}.csv" for stem in self.frames]
        names += [f"{stem}.{form}" for stem in self.printed for form in TABLE_FORMATS]
        names += [f"{stem}.pdf" for stem in self.figures]
        return list(dict.fromkeys([*self.others, *names]))

    def folder(self, out: Folder, source: object) -> ResultsFolder:
        """Raises `InputError` if a file of the user's, or the `source`, would be written over."""
        names = [name for name in self.names if name not in self.unused]
        return checked_folder(out, self.command, source, names)


class Report:
    """The page and the files that a command writes.

    Each command has a subclass. It is pickled with its result, so it holds only its analysis.
    """

    template: ClassVar[str]
    """The name of the page's template.

    It gets `name`, `answer`, `printed`, `pictures`, `methods`, `columns` and the `page_values`.
    """

    def contents(self) -> OutputFiles:
        raise NotImplementedError

    def summary(self) -> Answer:
        raise NotImplementedError

    def frames(self) -> Mapping[str, pd.DataFrame]:
        raise NotImplementedError

    def tables(self) -> Mapping[str, PrintedTable]:
        raise NotImplementedError

    def figures(self) -> Drawings:
        """Matplotlib is slow to load, so it is imported only here."""
        raise NotImplementedError

    def plots(self) -> Drawings:
        """The figures that a user can ask for by name."""
        return self.figures()

    def methods(self) -> str:
        return ""

    def cohort(self) -> Cohort | None:
        """The one whose column sheet is written."""
        return None

    def source(self) -> str:
        """The path of the user's file, if there is one."""
        cohort = self.cohort()
        return cohort.source if cohort else ""

    def page_values(self, pictures: Mapping[str, str]) -> dict[str, Any]:
        return {}

    def write(
        self,
        out: Folder,
        workers: Workers,
        others: Mapping[str, Any] = {},
        aside: Sequence[str] = (),
    ) -> None:
        """`others` has further files, by name. An earlier run's files that this one lacks are removed, or
        kept under another name if they are in `aside`.
        """
        contents = self.contents()
        cohort = self.cohort()
        folder = contents.folder(out, self.source())
        pictures, files = self._drawn(contents, workers)
        printed = self.tables()
        for stem in filter(printed.get, contents.printed):
            files |= printed[stem].texts(stem)
        files |= {f"{stem}.csv": frame for stem, frame in self.frames().items()}
        files |= others
        assert set(files) <= set(contents.names), set(files) - set(contents.names)
        if cohort:
            files[folder.sheet.name] = as_csv(cohort.columns)
        values = {
            "name": Path(self.source()).name,
            "answer": self.summary(),
            "printed": printed,
            "pictures": pictures,
            "methods": self.methods(),
            "columns": cohort and columns_table(cohort, folder.sheet.name),
        }
        files[REPORT] = render(self.template, **values | self.page_values(pictures))
        folder.write(files, outdated=contents.names, aside=aside)

    def _drawn(
        self, contents: OutputFiles, workers: Workers
    ) -> tuple[dict[str, str], dict[str, Any]]:
        """Returns each figure as a picture for the page, and the PDF files by name."""
        drawings = list(self.figures().items())

        def draw(number: int) -> tuple[str, bytes | None]:
            from imblab.display.style import data_url, data_url_and_pdf

            stem, drawing = drawings[number]
            return (
                data_url_and_pdf(drawing) if stem in contents.figures else (data_url(drawing), None)
            )

        pictures = {}
        files = {}
        drawn = workers.map(draw, range(len(drawings)))
        for (stem, _), (picture, pdf) in zip(drawings, drawn, strict=True):
            pictures[stem] = picture
            if pdf:
                files[f"{stem}.pdf"] = pdf
        return pictures, files
