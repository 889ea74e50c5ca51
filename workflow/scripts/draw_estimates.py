"""Figures of estimates, each as PNG and PDF, with its caption as Markdown."""

from pathlib import Path
from typing import Any

from imblab.display.printing import markdown_caption
from imblab.display.style import save
from imblab.files.writing import write_text
from imblab.running.runner import study_job
from imblab.study.default_figures import estimate_figures
from imblab.study.figures.estimates import draw_estimates
from imblab.study.figures.plan import FigurePlan
from imblab.study.figures.words import caption_of
from imblab.study.summaries.cells import read_summaries
from imblab.study.summaries.estimates import estimates_of
from imblab.study.summaries.event_fractions import event_fractions_of_tests

snakemake: Any

with study_job(snakemake) as study:
    summaries = read_summaries(snakemake.input)
    views = {view.name: view for view in estimate_figures(study)}
    event_fractions = event_fractions_of_tests(summaries["summary"])
    for path in map(Path, snakemake.output.png):
        view = views[path.stem]
        plan = FigurePlan(study, view, estimates_of(study, view, summaries))
        save(path, draw_estimates, plan, event_fractions)
        write_text(path.with_suffix(".md"), markdown_caption(view.title, caption_of(plan)))
