rule write_report:
    input:
        study_outputs.summaries,
        rules.compare_with_paper.output,
        rules.draw_overview.output,
        study_outputs.case_figures,
        study_outputs.curve_figures,
    output:
        reported(
            study_outputs.path("report.html"),
            "Report",
            "Report",
            "The findings, design and results on one page.",
        ),
    log:
        log_of("report"),
    benchmark:
        benchmark_of("report")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        trigger=study_jobs.trigger("report"),
        command=study_jobs.command("report"),
    shell:
        LOGGED
