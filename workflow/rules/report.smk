rule write_report:
    input:
        plan.summaries,
        rules.compare_with_paper.output,
        rules.draw_overview.output,
        plan.case_figures,
    output:
        reported(
            plan.path("report.html"),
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
        trigger=plan.trigger("report"),
        command=plan.command("report"),
    shell:
        LOGGED
