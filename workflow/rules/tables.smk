rule summarise_replicates:
    input:
        replicates=rules.merge_chunks.output.replicates,
        test_noise=rules.merge_chunks.output.test_noise,
    output:
        **study_outputs.summaries,
    log:
        log_of("summarise"),
    benchmark:
        benchmark_of("summarise")
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        redo_on=study_jobs.code_and_settings(study_jobs.summary_settings),
        study=study_jobs.study_for_a_script,
    script:
        "../scripts/summarise_replicates.py"


rule compare_with_paper:
    input:
        summary=rules.summarise_replicates.output.summary,
        separation=rules.summarise_replicates.output.separation,
        failures=rules.summarise_replicates.output.failures,
        replicates=rules.merge_chunks.output.replicates,
    output:
        reproduction=reported(
            study_outputs.path("reproduction.csv"),
            "Tables",
            "Agreement",
            "Each published number beside ours.",
        ),
    log:
        log_of("compare"),
    benchmark:
        benchmark_of("compare")
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        redo_on=study_jobs.code_and_settings(study_jobs.summary_settings),
        study=study_jobs.study_for_a_script,
    script:
        "../scripts/compare_with_paper.py"


rule write_tables:
    input:
        **study_outputs.summaries,
        replicates=rules.merge_chunks.output.replicates,
    output:
        **study_outputs.estimates,
        csv=[
            reported(csv, "Tables", title, caption)
            for csv, title, caption in study_outputs.captioned_tables
        ],
        printed=[file for file in study_outputs.tables if not file.endswith(".csv")],
    log:
        log_of("tabulate"),
    benchmark:
        benchmark_of("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        redo_on=study_jobs.code_and_settings(study_jobs.summary_settings),
        study=study_jobs.study_for_a_script,
    script:
        "../scripts/write_tables.py"


rule write_csv:
    input:
        study_run.make_room_for_the_csv,
        replicates=rules.merge_chunks.output.replicates,
    output:
        csv=study_outputs.csv,
    log:
        log_of("csv"),
    benchmark:
        benchmark_of("csv")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        redo_on=study_jobs.code_and_settings(),
        study=study_jobs.study_for_a_script,
    script:
        "../scripts/write_csv.py"
