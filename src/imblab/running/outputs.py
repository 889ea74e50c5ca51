"""The files that a study makes after its chunks, and those of an earlier study that it does not."""

import re
from functools import cached_property
from pathlib import Path

from imblab.core.measures.catalogue import INSTABILITY
from imblab.display.printing import TABLE_FORMATS
from imblab.files.ledger import Ledger
from imblab.files.moving_aside import free_name
from imblab.running.study_folder import StudyFolder
from imblab.store import rounds
from imblab.study import layout
from imblab.study.columns import NOISE_FILE
from imblab.study.config import Study
from imblab.study.default_figures import estimate_figures, reported_figures
from imblab.study.instability import INSTABILITY_FILE, PATIENTS_FILE
from imblab.study.views import EstimateFigure

SET_ASIDE = "set_aside"
_FIGURE_FORMATS = ("png", "pdf")


class Outputs:
    """The paths of all files that a study writes after its chunks."""

    def __init__(self, study: Study) -> None:
        self.study = study

    def path(self, *parts: str) -> str:
        return str(self.study.outdir.joinpath(*parts))

    @property
    def log_pattern(self) -> str:
        """A host workflow may keep its own logs in the same folder."""
        stages = "merge|summarise|compare|tabulate|draw_\\S+|overview|leakage|tuning|curves|ratios|patients"
        stages += "|csv|illustrate|case_study|report|decide_\\S+"
        return rf"{re.escape(self.path('logs'))}/(chunks/scenario_\S+|{stages})\.log"

    @property
    def captioned_tables(self) -> list[tuple[str, str, str]]:
        """Each table's CSV file, title and caption."""
        counts = layout.count_tables(self.study).items()
        found = [(name, title, "Runs with data separation") for name, title in counts]
        found += [(view.name, view.title, view.caption) for view in layout.tables(self.study)]
        own = "Estimates with their Monte Carlo standard errors"
        found += [(table.name, table.title, own) for table in self.study.own_tables]
        return [
            (self.path("tables", f"{name}.csv"), title, f"{text}.") for name, title, text in found
        ]

    @property
    def tables(self) -> list[str]:
        stems = [csv.removesuffix("csv") for csv, _, _ in self.captioned_tables]
        return [stem + suffix for stem in stems for suffix in TABLE_FORMATS]

    @cached_property
    def batches(self) -> dict[str, list[layout.TableOrFigure]]:
        batches: dict[str, list[layout.TableOrFigure]] = {}
        for view in layout.paper_figures(self.study):
            batches.setdefault(view.batch, []).append(view)
        return batches

    @cached_property
    def batches_of_estimates(self) -> dict[str, list[EstimateFigure]]:
        batches: dict[str, list[EstimateFigure]] = {}
        for view in estimate_figures(self.study):
            batches.setdefault(view.batch, []).append(view)
        return batches

    def figure(self, name: str, suffix: str) -> str:
        return self.path("figures", f"{name}.{suffix}")

    def _figures(self, names: list[str]) -> list[str]:
        return [self.figure(name, suffix) for name in names for suffix in _FIGURE_FORMATS]

    @property
    def round(self) -> str:
        return self.path(rounds.PATTERN)

    @property
    def csv(self) -> str:
        return self.path("replicates.csv.gz")

    @property
    def contrasts(self) -> dict[str, str]:
        return {"contrasts": self.path("contrasts.csv")} if self.study.comparison.reference else {}

    @property
    def summaries(self) -> dict[str, str]:
        names = ("summary", "differences", "failures", "warnings", "separation")
        return {name: self.path(f"{name}.csv") for name in names} | self.contrasts

    @property
    def estimates(self) -> dict[str, str]:
        """The file with the numbers behind the user's own tables and figures, if there are any."""
        return (
            {"estimates": self.path("estimates.csv")}
            if self.study.own_tables or self.study.own_figures
            else {}
        )

    @property
    def instability_table(self) -> dict[str, str]:
        return (
            {INSTABILITY: self.path(INSTABILITY_FILE)}
            if INSTABILITY in self.study.comparison.measures
            else {}
        )

    @property
    def of_instability(self) -> dict[str, str]:
        return self.instability_table and self.instability_table | {
            "patients": self.path(PATIENTS_FILE)
        }

    @cached_property
    def optional_figures(self) -> dict[str, tuple[dict[str, str], dict[str, tuple[str, str]]]]:
        """By the name of the script that draws them: its inputs, and each figure's title and caption."""
        study = self.study
        summary = {"summary": self.path("summary.csv")}

        kinds = {
            "curves": (
                summary | {"replicates": self.path("replicates.parquet")},
                {
                    name: (name, "Calibration curves of one scenario.")
                    for name in layout.curve_figures(study)
                },
            ),
            "patients": (
                summary | self.of_instability,
                {
                    name: (name, "Each patient's risks in one scenario.")
                    for name in layout.patient_figures(study)
                },
            ),
        }
        return {name: kind for name, kind in kinds.items() if kind[1]}

    @property
    def summary_figures(self) -> list[str]:
        """The names of the figures that the report shows."""
        return [
            *(view.name for view in reported_figures(self.study)),
            *(name for _, figures in self.optional_figures.values() for name in figures),
        ]

    @property
    def figures(self) -> list[str]:
        names = [view.name for views in self.batches.values() for view in views]
        names += [name for _, figures in self.optional_figures.values() for name in figures]
        names += ["figure_S1"] if self.study.paper_numbers else []
        captioned = [view.name for views in self.batches_of_estimates.values() for view in views]
        return self._figures(names + captioned) + [self.figure(name, "md") for name in captioned]

    @property
    def case_tables(self) -> list[str]:
        suffixes = TABLE_FORMATS if self.study.case_study else ()
        return [self.path("tables", f"table_S2.{suffix}") for suffix in suffixes]

    @property
    def case_figures(self) -> list[str]:
        return self._figures(["figure_1", "figure_2"] if self.study.case_study else [])

    @property
    def replaced(self) -> list[Path]:
        """The files that the jobs after the chunks write, and that Snakemake deletes before it runs
        those jobs.
        """

        names = [
            "replicates.parquet",
            NOISE_FILE,
            "report.html",
            "reproduction.csv",
        ]
        if self.study.case_study:
            names += ["case_study/report.html", "case_study/metrics.csv"]
        paths = [
            *map(self.path, names),
            *self.of_instability.values(),
            *self.summaries.values(),
            *self.estimates.values(),
        ]
        return list(
            map(Path, paths + self.tables + self.figures + self.case_tables + self.case_figures)
        )

    def set_stale_aside(self) -> int:
        """Move the tables and figures that this study does not make. A user's own files stay."""
        outdir = self.study.outdir
        current = set(map(Path, self.tables + self.figures + self.case_tables + self.case_figures))
        found = [*outdir.glob("tables/*"), *outdir.glob("figures/*")]
        if not self.contrasts:
            found += outdir.glob("contrasts.csv")
        if not self.estimates:
            found += outdir.glob("estimates.csv")
        own = StudyFolder(outdir)
        stale = [path for path in found if path not in current and own.has_written(path)]
        if not self.study.case_study:
            audits = Ledger(outdir / "case_study")
            stale += [
                path
                for path in outdir.glob("case_study/*")
                if own.has_written(path) or audits.writer_of(path)
            ]
        for path in stale:
            target = outdir / SET_ASIDE / path.relative_to(outdir)
            target.parent.mkdir(parents=True, exist_ok=True)
            is_free = not target.exists() or target.read_bytes() == path.read_bytes()
            own.note([path.replace(target if is_free else free_name(target))], finished=True)
        return len(stale)
