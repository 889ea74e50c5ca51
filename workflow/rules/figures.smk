# A job draws several figures, since loading the libraries takes longer than drawing one.
for batch, views in plan.batches.items():

    rule:
        name:
            f"draw_{batch}"
        input:
            rules.merge_chunks.output,
        output:
            [reported(plan.figure(v.name, "png"), "Figures", v.title, v.caption) for v in views],
            [plan.figure(view.name, "pdf") for view in views],
        log:
            log_of(f"draw_{batch}"),
        benchmark:
            benchmark_of(f"draw_{batch}")
        localrule: True
        conda:
            ENVIRONMENT
        params:
            trigger=plan.trigger("draw"),
            command=plan.command("draw", batch),
        shell:
            LOGGED


rule draw_overview:
    input:
        plan.summaries,
    output:
        reported(
            plan.figure("overview", "png"), "Figures", "Overview", "Medians in every scenario."
        ),
        plan.figure("overview", "pdf"),
    log:
        log_of("overview"),
    benchmark:
        benchmark_of("overview")
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trigger=plan.trigger("overview"),
        command=plan.command("overview"),
    shell:
        LOGGED


rule draw_illustration:
    output:
        reported(
            plan.figure("figure_S1", "png"),
            "Figures",
            "Figure S1",
            "Visualization of imbalance correction methods.",
        ),
        plan.figure("figure_S1", "pdf"),
    log:
        log_of("illustrate"),
    benchmark:
        benchmark_of("illustrate")
    localrule: True
    conda:
        ENVIRONMENT
    params:
        trigger=plan.trigger("illustrate"),
        command=plan.command("illustrate"),
    shell:
        LOGGED
