# A job draws several figures, since loading the libraries takes longer than drawing one.
for batch, views in study_outputs.batches.items():

    rule:
        name:
            f"draw_{batch}"
        input:
            rules.merge_chunks.output,
        output:
            [
                reported(study_outputs.figure(v.name, "png"), "Figures", v.title, v.caption)
                for v in views
            ],
            [study_outputs.figure(view.name, "pdf") for view in views],
        log:
            log_of(f"draw_{batch}"),
        benchmark:
            benchmark_of(f"draw_{batch}")
        localrule: True
        conda:
            ENVIRONMENT
        threads: study_run.threads
        params:
            trigger=study_jobs.trigger("draw"),
            command=study_jobs.command("draw", batch),
        shell:
            LOGGED


rule draw_overview:
    input:
        study_outputs.summaries,
    output:
        reported(
            study_outputs.figure("overview", "png"),
            "Figures",
            "Overview",
            "Medians in every scenario.",
        ),
        study_outputs.figure("overview", "pdf"),
    log:
        log_of("overview"),
    benchmark:
        benchmark_of("overview")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        trigger=study_jobs.trigger("overview"),
        command=study_jobs.command("overview"),
    shell:
        LOGGED


rule draw_illustration:
    output:
        reported(
            study_outputs.figure("figure_S1", "png"),
            "Figures",
            "Figure S1",
            "Visualization of imbalance correction methods.",
        ),
        study_outputs.figure("figure_S1", "pdf"),
    log:
        log_of("illustrate"),
    benchmark:
        benchmark_of("illustrate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        trigger=study_jobs.trigger("illustrate"),
        command=study_jobs.command("illustrate"),
    shell:
        LOGGED


if study_outputs.curve_figures:

    rule draw_curves:
        input:
            rules.merge_chunks.output,
        output:
            [
                reported(png, "Figures", Path(png).stem, "Calibration curves of one scenario.")
                for png in study_outputs.curve_figures
                if png.endswith(".png")
            ],
            [pdf for pdf in study_outputs.curve_figures if pdf.endswith(".pdf")],
        log:
            log_of("curves"),
        benchmark:
            benchmark_of("curves")
        localrule: True
        conda:
            ENVIRONMENT
        threads: study_run.threads
        params:
            trigger=study_jobs.trigger("curves"),
            command=study_jobs.command("curves"),
        shell:
            LOGGED
