if jobs.study.case_study:
    cohort = jobs.study.case_study["name"]

    rule analyse_cohort:
        output:
            reported(
                files.figure("figure_1", "png"),
                "Case study",
                "Figure 1",
                f"Calibration curves in {cohort}.",
            ),
            reported(
                files.figure("figure_2", "png"),
                "Case study",
                "Figure 2",
                f"Decision curves in {cohort}.",
            ),
            reported(
                files.path("tables", "table_S2.csv"),
                "Case study",
                "Table S2",
                f"Test set performance in {cohort}.",
            ),
            [file for file in files.case_files if not file.endswith((".png", "S2.csv"))],
        log:
            log_of("case_study"),
        benchmark:
            benchmark_of("case_study")
        localrule: True
        conda:
            ENVIRONMENT
        params:
            trigger=jobs.trigger("case_study"),
            command=jobs.command("case_study"),
        shell:
            LOGGED
