from imblab.running.workflow_run import WorkflowRun
from imblab.study import layout

ENVIRONMENT = "../../envs/imblab.yaml"

# Each job has one thread. The allocator keeps its pages, since fresh ones cost a fault each.
# A job that is killed cannot say so, so its shell does.
# This text must never change: Snakemake would take every stored chunk for outdated.
LOGGED = (
    "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 "
    "MALLOC_TOP_PAD_=33554432 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=134217728 "
    '{params.command} >{log:q} 2>&1 || (echo "Exit code $?" >>{log:q}; false)'
)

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
