if study_jobs.study.case_study:
    cohort = study_jobs.study.case_study["name"]

    rule analyse_cohort:
        output:
            reported(
                study_outputs.figure("figure_1", "png"),
                "Case study",
                "Figure 1",
                f"Calibration curves in {cohort}.",
            ),
            reported(
                study_outputs.figure("figure_2", "png"),
                "Case study",
                "Figure 2",
                f"Decision curves in {cohort}.",
            ),
            reported(
                study_outputs.path("tables", "table_S2.csv"),
                "Case study",
                "Table S2",
                f"Test set performance in {cohort}.",
            ),
            [file for file in study_outputs.case_files if not file.endswith((".png", "S2.csv"))],
        log:
            log_of("case_study"),
        benchmark:
            benchmark_of("case_study")
        localrule: True
        conda:
            ENVIRONMENT
        threads: study_run.threads
        params:
            trigger=study_jobs.trigger("case_study"),
            command=study_jobs.command("case_study"),
        shell:
            LOGGED
