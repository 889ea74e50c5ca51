from imblab.running.workflow_run import WorkflowRun
from imblab.study import layout

ENVIRONMENT = "../../envs/imblab.yaml"


study_run = WorkflowRun(config, workflow, logger)
study_jobs, study_outputs = study_run.jobs, study_run.jobs.outputs


def log_of(name):
    return study_outputs.path("logs", f"{name}.log")


def benchmark_of(name):
    return study_outputs.path("benchmarks", f"{name}.tsv")


def reported(path, category, title, caption):
    """An output that `snakemake --report` shows."""
    labels = {"title": title, "caption": caption}
    return report(path, caption="../report/result.rst", category=category, labels=labels)


def png_of(name, title, caption, category="Figures"):
    return reported(study_outputs.figure(name, "png"), category, title, caption)


def pdf_of(name):
    return study_outputs.figure(name, "pdf")


onsuccess:
    study_run.succeed()


onerror:
    study_run.fail()
