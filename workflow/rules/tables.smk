rule summarise_replicates:
    input:
        rules.merge_chunks.output,
    output:
        study_files.summaries,
    log:
        log_of("summarise"),
    benchmark:
        benchmark_of("summarise")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_session.threads
    params:
        trigger=study_jobs.trigger("summarise"),
        command=study_jobs.command("summarise"),
    shell:
        LOGGED


rule compare_with_paper:
    input:
        study_files.summaries,
    output:
        reported(
            study_files.path("reproduction.csv"),
            "Tables",
            "Agreement",
            "Each published number beside ours.",
        ),
    log:
        log_of("compare"),
    benchmark:
        benchmark_of("compare")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_session.threads
    params:
        trigger=study_jobs.trigger("compare"),
        command=study_jobs.command("compare"),
    shell:
        LOGGED


rule write_tables:
    input:
        study_files.summaries,
    output:
        [
            reported(csv, "Tables", title, caption)
            for csv, title, caption in study_files.captioned_tables
        ],
        [file for file in study_files.tables if not file.endswith(".csv")],
    log:
        log_of("tabulate"),
    benchmark:
        benchmark_of("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_session.threads
    params:
        trigger=study_jobs.trigger("tabulate"),
        command=study_jobs.command("tabulate"),
    shell:
        LOGGED
