rule simulate_chunk:
    output:
        chunk=study_jobs.chunk_pattern("", ".parquet"),
    log:
        study_jobs.chunk_pattern("logs", ".log"),
    benchmark:
        study_jobs.chunk_pattern("benchmarks", ".tsv")
    wildcard_constraints:
        **study_jobs.chunk_wildcards(planning=study_run.planning),
    priority: 1
    conda:
        ENVIRONMENT
    threads: study_run.threads
    resources:
        **study_jobs.placement(),
        mem_mb=study_jobs.megabytes,
        runtime=study_jobs.minutes,
    params:
        # No edit of the code redoes a chunk. The recipe inside it says whether it serves.
        command=study_jobs.chunk_command,
    # This text must never change, nor become a `script:`: Snakemake would redo every stored chunk.
    shell:
        "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 "
        "MALLOC_TOP_PAD_=33554432 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=134217728 "
        '{params.command} >{log:q} 2>&1 || (echo "Exit code $?" >>{log:q}; false)'


if study_jobs.study.undecided:

    checkpoint decide_replicates:
        input:
            chunks=study_jobs.chunks_of_round,
        output:
            counts=study_outputs.round,
        log:
            log_of("decide_{key}_{round}"),
        priority: 1
        localrule: True
        conda:
            ENVIRONMENT
        threads: study_run.threads
        params:
            study=study_jobs.study_for_a_script,
        script:
            "../scripts/decide_replicates.py"

    study_jobs.await_round = checkpoints.decide_replicates.get


rule merge_chunks:
    input:
        study_run.first_seen,
        chunks=study_jobs.chunk_files,
    output:
        **study_outputs.of_instability,
        replicates=study_outputs.path("replicates.parquet"),
        test_noise=study_outputs.path("test_noise.parquet"),
    log:
        log_of("merge"),
    benchmark:
        benchmark_of("merge")
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        redo_on=study_jobs.code_and_settings(study_jobs.recipes),
        study=study_jobs.study_for_a_script,
    script:
        "../scripts/merge_chunks.py"
