rule write_report:
    input:
        study_files.summaries,
        rules.compare_with_paper.output,
        rules.draw_overview.output,
        study_files.case_figures,
        study_files.curve_figures,
    output:
        reported(
            study_files.path("report.html"),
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
    threads: study_session.threads
    params:
        trigger=study_jobs.trigger("report"),
        command=study_jobs.command("report"),
    shell:
        LOGGED
