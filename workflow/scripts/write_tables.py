"""Each table as CSV, Markdown and LaTeX."""

from imblab.running.runner import Job
from imblab.study.summaries.cells import read_summary
from imblab.study.tables import study_tables


def main(job: Job) -> None:
    summaries = {name: read_summary(path) for name, path in job.input.items()}
    tables = study_tables(job.study, **summaries)
    for path in job.output["csv"]:
        tables[path.stem].write(path)
