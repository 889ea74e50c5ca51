rule write_report:
    input:
        files.summaries,
        rules.compare_with_paper.output,
        rules.draw_overview.output,
        files.case_figures,
        files.curve_figures,
    output:
        reported(
            files.path("report.html"),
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
    params:
        trigger=jobs.trigger("report"),
        command=jobs.command("report"),
    shell:
        LOGGED
