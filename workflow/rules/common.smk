import sys

from snakemake.settings.types import DeploymentMethod

from imblab import InputError
from imblab.workflow.interpreter import make_path_shell_safe
from imblab.workflow.plan import Plan
from imblab.workflow.progress import closing_words, watch
from imblab.workflow.record import record_run

ENVIRONMENT = "../../envs/imblab.yaml"

# Each job has one thread. The allocator keeps its pages, since fresh ones cost a fault each.
# A job that is killed cannot say so, so its shell does.
LOGGED = (
    "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 "
    "MALLOC_TOP_PAD_=33554432 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=134217728 "
    '{params.command} >{log:q} 2>&1 || (echo "Exit code $?" >>{log:q}; false)'
)

try:
    methods = workflow.deployment_settings.deployment_method
    plan = Plan(config, in_conda=DeploymentMethod.CONDA in methods)
    defects = {}
    if workflow.is_main_process:
        plan.check()
        defects = plan.defective_chunks()
except InputError as error:
    # Snakemake would wrap the message in a traceback.
    sys.exit(f"Error: {error}")

make_path_shell_safe()

for file, defect in list(defects.items())[:10]:
    logger.warning(f"{file} is {defect}. It will be redone.")
if len(defects) > 10:
    logger.warning(f"So will {len(defects) - 10} more chunks, which imblab status lists.")


def force_if_defective(wildcards):
    """What --forcerun does. It is an input function because only then is there a graph to tell."""
    file = str(plan.chunk(wildcards).path(plan.study.outdir))
    if file in defects:
        workflow.dag.forcefiles.add(file)
    return []


def log_of(name):
    return plan.path("logs", f"{name}.log")


def benchmark_of(name):
    return plan.path("benchmarks", f"{name}.tsv")


def reported(path, category, title, caption):
    """An output that `snakemake --report` shows."""
    labels = {"title": title, "caption": caption}
    return report(path, caption="../report/result.rst", category=category, labels=labels)


onstart:
    record_run(plan.study)
    watch(plan, set(defects), logger.warning)


onsuccess:
    print(closing_words(plan))


onerror:
    print(f"Finished chunks are kept. For the causes: imblab status --outdir '{plan.path()}'")
