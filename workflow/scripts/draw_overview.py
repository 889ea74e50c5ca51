"""All scenarios in one figure."""

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study.figures.cohort_overview import draw_cohort_overview
from imblab.study.figures.overview import draw_overview
from imblab.study.summaries.cells import read_summary
from imblab.study.summaries.overview import cohort_overview, overview_of


def main(job: Job) -> None:
    summary, differences = (read_summary(job.input[name]) for name in ("summary", "differences"))
    if job.study.cohort_names:
        save(
            job.output["png"],
            draw_cohort_overview,
            job.study,
            cohort_overview(summary, differences),
        )
    else:
        save(job.output["png"], draw_overview, job.study, overview_of(job.study, summary))
