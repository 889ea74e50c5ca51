rule simulate_chunk:
    input:
        force_if_defective,
    output:
        plan.chunk_pattern("", ".parquet"),
    log:
        plan.chunk_pattern("logs", ".log"),
    benchmark:
        plan.chunk_pattern("benchmarks", ".tsv")
    wildcard_constraints:
        scenario=r"\d+",
        models=r"[^/]+",
        first=r"\d+",
        last=r"\d+",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: plan.chunk(wildcards).megabytes() * 2 ** (attempt - 1),
        runtime=lambda wildcards, attempt: plan.chunk(wildcards).minutes() * 2 ** (attempt - 1),
    params:
        # No trigger: the fingerprint inside a chunk says whether it is stale.
        command=plan.chunk_command,
    shell:
        LOGGED


rule merge_chunks:
    input:
        plan.chunk_files,
    output:
        plan.path("replicates.parquet"),
    log:
        log_of("merge"),
    benchmark:
        benchmark_of("merge")
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trigger=plan.trigger("merge"),
        command=plan.command("merge"),
    shell:
        LOGGED
