rule summarise_replicates:
    input:
        rules.merge_chunks.output,
    output:
        study_outputs.summaries,
    log:
        log_of("summarise"),
    benchmark:
        benchmark_of("summarise")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        trigger=study_jobs.trigger("summarise"),
        command=study_jobs.command("summarise"),
    shell:
        LOGGED


rule compare_with_paper:
    input:
        study_outputs.summaries,
    output:
        reported(
            study_outputs.path("reproduction.csv"),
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
    threads: study_run.threads
    params:
        trigger=study_jobs.trigger("compare"),
        command=study_jobs.command("compare"),
    shell:
        LOGGED


rule write_tables:
    input:
        study_outputs.summaries,
    output:
        [
            reported(csv, "Tables", title, caption)
            for csv, title, caption in study_outputs.captioned_tables
        ],
        [file for file in study_outputs.tables if not file.endswith(".csv")],
    log:
        log_of("tabulate"),
    benchmark:
        benchmark_of("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        trigger=study_jobs.trigger("tabulate"),
        command=study_jobs.command("tabulate"),
    shell:
        LOGGED
