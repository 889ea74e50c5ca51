rule simulate_chunk:
    output:
        jobs.chunk_pattern("", ".parquet"),
    log:
        jobs.chunk_pattern("logs", ".log"),
    benchmark:
        jobs.chunk_pattern("benchmarks", ".tsv")
    wildcard_constraints:
        **jobs.chunk_wildcards(planning=session.planning),
    conda:
        ENVIRONMENT
    resources:
        **jobs.placement(),
        mem_mb=jobs.megabytes,
        runtime=jobs.minutes,
    params:
        # No trigger: the recipe inside a chunk says whether it serves.
        command=jobs.chunk_command,
    shell:
        LOGGED


rule merge_chunks:
    input:
        jobs.chunk_files,
    output:
        files.path("replicates.parquet"),
    log:
        log_of("merge"),
    benchmark:
        benchmark_of("merge")
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trigger=jobs.trigger("merge"),
        command=jobs.command("merge"),
    shell:
        LOGGED
