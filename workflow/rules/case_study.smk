if study_jobs.study.case_study:
    cohort = study_jobs.study.case_study["name"]

    rule analyse_cohort:
        input:
            study_run.first_seen,
            # Their content counts, and not their date.
            **{key: ancient(file) for key, file in study_jobs.case_files.items()},
        output:
            figure_1=png_of(
                "figure_1", "Figure 1", f"Calibration curves in {cohort}.", "Case study"
            ),
            figure_2=png_of("figure_2", "Figure 2", f"Decision curves in {cohort}.", "Case study"),
            pdf=[pdf_of("figure_1"), pdf_of("figure_2")],
            table_S2=reported(
                study_outputs.path("tables", "table_S2.csv"),
                "Case study",
                "Table S2",
                f"Test set performance in {cohort}.",
            ),
            printed=[file for file in study_outputs.case_tables if not file.endswith(".csv")],
            report=study_outputs.path("case_study", "report.html"),
            metrics=study_outputs.path("case_study", "metrics.csv"),
        log:
            log_of("case_study"),
        benchmark:
            benchmark_of("case_study")
        priority: 1
        localrule: True
        conda:
            ENVIRONMENT
        threads: study_run.threads
        params:
            redo_on=study_jobs.code_and_settings(study_jobs.case_settings),
            study=study_jobs.study_for_a_script,
        script:
            "../scripts/analyse_cohort.py"
