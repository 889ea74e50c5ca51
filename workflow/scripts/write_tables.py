"""Each table as CSV, Markdown and LaTeX, and the numbers behind the user's own."""

from imblab.files.writing import write_csv
from imblab.running.runner import Job
from imblab.study.summaries.cells import read_summary
from imblab.study.summaries.estimates import all_estimates
from imblab.study.tables import study_tables


def main(job: Job) -> None:
    job.input.pop("replicates", None)
    summaries = {name: read_summary(path) for name, path in job.input.items()}
    tables = study_tables(job.study, **summaries)
    for path in job.output["csv"]:
        tables[path.stem].write(path)
    if "estimates" in job.output:
        write_csv(job.output["estimates"], all_estimates(job.study, summaries))
