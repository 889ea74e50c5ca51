rule summarise_replicates:
    input:
        rules.merge_chunks.output,
    output:
        plan.summaries,
    log:
        log_of("summarise"),
    benchmark:
        benchmark_of("summarise")
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trigger=plan.trigger("summarise"),
        command=plan.command("summarise"),
    shell:
        LOGGED


rule compare_with_paper:
    input:
        plan.summaries,
    output:
        reported(
            plan.path("reproduction.csv"),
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
        trigger=plan.trigger("compare"),
        command=plan.command("compare"),
    shell:
        LOGGED


rule write_tables:
    input:
        plan.summaries,
    output:
        [reported(csv, "Tables", title, caption) for csv, title, caption in plan.captioned_tables],
        [file for file in plan.tables if not file.endswith(".csv")],
    log:
        log_of("tabulate"),
    benchmark:
        benchmark_of("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trigger=plan.trigger("tabulate"),
        command=plan.command("tabulate"),
    shell:
        LOGGED
