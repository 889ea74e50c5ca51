rule simulate_chunk:
    output:
        study_jobs.chunk_pattern("", ".parquet"),
    log:
        study_jobs.chunk_pattern("logs", ".log"),
    benchmark:
        study_jobs.chunk_pattern("benchmarks", ".tsv")
    wildcard_constraints:
        **study_jobs.chunk_wildcards(planning=study_run.planning),
    conda:
        ENVIRONMENT
    threads: study_run.threads
    resources:
        **study_jobs.placement(),
        mem_mb=study_jobs.megabytes,
        runtime=study_jobs.minutes,
    params:
        # No trigger: the recipe inside a chunk says whether it serves.
        command=study_jobs.chunk_command,
    shell:
        LOGGED


rule merge_chunks:
    input:
        study_jobs.chunk_files,
    output:
        study_outputs.path("replicates.parquet"),
    log:
        log_of("merge"),
    benchmark:
        benchmark_of("merge")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        trigger=study_jobs.trigger("merge"),
        command=study_jobs.command("merge"),
    shell:
        LOGGED
