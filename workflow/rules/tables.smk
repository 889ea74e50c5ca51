rule summarise_replicates:
    input:
        rules.merge_chunks.output,
    output:
        files.summaries,
    log:
        log_of("summarise"),
    benchmark:
        benchmark_of("summarise")
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trigger=jobs.trigger("summarise"),
        command=jobs.command("summarise"),
    shell:
        LOGGED


rule compare_with_paper:
    input:
        files.summaries,
    output:
        reported(
            files.path("reproduction.csv"),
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
    params:
        trigger=jobs.trigger("compare"),
        command=jobs.command("compare"),
    shell:
        LOGGED


rule write_tables:
    input:
        files.summaries,
    output:
        [reported(csv, "Tables", title, caption) for csv, title, caption in files.captioned_tables],
        [file for file in files.tables if not file.endswith(".csv")],
    log:
        log_of("tabulate"),
    benchmark:
        benchmark_of("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trigger=jobs.trigger("tabulate"),
        command=jobs.command("tabulate"),
    shell:
        LOGGED
