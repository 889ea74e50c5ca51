embedded = [
    *study_outputs.summary_figures,
    *(["figure_1", "figure_2"] if study_jobs.study.case_study else []),
]


rule write_report:
    input:
        **study_outputs.instability_table,
        **study_outputs.summaries,
        reproduction=rules.compare_with_paper.output.reproduction,
        replicates=rules.merge_chunks.output.replicates,
        pictures=[study_outputs.figure(name, "png") for name in embedded],
    output:
        report=reported(
            study_outputs.path("report.html"),
            "Report",
            "Report",
            "The findings, design and results on one page.",
        ),
    log:
        log_of("report"),
    benchmark:
        benchmark_of("report")
    # The report and what it needs come before the other figures, so that it can be read meanwhile.
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        redo_on=study_jobs.code_and_settings(study_jobs.summary_settings),
        study=study_jobs.study_for_a_script,
    script:
        "../scripts/write_report.py"
