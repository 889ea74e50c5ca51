# The harm of class imbalance corrections: simulation, case study, tables, figures and report.

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# Without this file, the schema's defaults give the paper's study.
if Path("config/config.yaml").exists():

    configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/case_study.smk"
include: "workflow/rules/report.smk"


rule simulate:
    input:
        # Naming the chunks makes Snakemake notice a deleted one, even after the merge.
        study_jobs.chunk_files,
        rules.merge_chunks.output,


rule tables:
    input:
        rules.simulate.input,
        study_files.summaries,
        rules.compare_with_paper.output,
        study_files.tables,
        study_files.case_tables,


rule figures:
    input:
        rules.simulate.input,
        study_files.figures,
        study_files.case_figures,


rule case_study:
    input:
        study_files.case_files,


rule all:
    default_target: True
    input:
        rules.tables.input,
        rules.figures.input,
        rules.case_study.input,
        rules.write_report.output,
