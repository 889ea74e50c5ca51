"""Figure S1."""

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study.figures.illustration import draw_illustration
from imblab.study.summaries.illustration import corrected_examples


def main(job: Job) -> None:
    save(job.output["png"], draw_illustration, corrected_examples())
