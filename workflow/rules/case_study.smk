if plan.study.case_study:
    cohort = plan.study.case_study["name"]

    rule analyse_cohort:
        output:
            reported(
                plan.figure("figure_1", "png"),
                "Case study",
                "Figure 1",
                f"Calibration curves in {cohort}.",
            ),
            reported(
                plan.figure("figure_2", "png"),
                "Case study",
                "Figure 2",
                f"Decision curves in {cohort}.",
            ),
            reported(
                plan.path("tables", "table_S2.csv"),
                "Case study",
                "Table S2",
                f"Test set performance in {cohort}.",
            ),
            [file for file in plan.case_files if not file.endswith((".png", "S2.csv"))],
        log:
            log_of("case_study"),
        benchmark:
            benchmark_of("case_study")
        localrule: True
        conda:
            ENVIRONMENT
        params:
            trigger=plan.trigger("case_study"),
            command=plan.command("case_study"),
        shell:
            LOGGED
