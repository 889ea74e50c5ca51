# A job draws several figures, since loading the libraries takes longer than drawing one.
for batch, views in study_outputs.batches.items():

    rule:
        name:
            f"draw_{batch}"
        input:
            replicates=rules.merge_chunks.output.replicates,
        output:
            png=[png_of(view.name, view.title, view.caption) for view in views],
            pdf=[pdf_of(view.name) for view in views],
        log:
            log_of(f"draw_{batch}"),
        benchmark:
            benchmark_of(f"draw_{batch}")
        localrule: True
        conda:
            ENVIRONMENT
        threads: study_run.threads
        params:
            redo_on=study_jobs.code_and_settings(study_jobs.summary_settings),
            study=study_jobs.study_for_a_script,
        script:
            "../scripts/draw_boxplots.py"


for batch, views in study_outputs.batches_of_estimates.items():

    rule:
        name:
            f"draw_{batch}"
        input:
            **study_outputs.summaries,
            replicates=rules.merge_chunks.output.replicates,
        output:
            png=[png_of(view.name, view.name, view.title) for view in views],
            pdf=[pdf_of(view.name) for view in views],
            md=[study_outputs.figure(view.name, "md") for view in views],
        log:
            log_of(f"draw_{batch}"),
        benchmark:
            benchmark_of(f"draw_{batch}")
        priority: int(views[0].name in study_outputs.summary_figures)
        localrule: True
        conda:
            ENVIRONMENT
        threads: study_run.threads
        params:
            redo_on=study_jobs.code_and_settings(study_jobs.summary_settings),
            study=study_jobs.study_for_a_script,
        script:
            "../scripts/draw_estimates.py"


rule draw_illustration:
    output:
        png=png_of("figure_S1", "Figure S1", "Visualization of imbalance correction methods."),
        pdf=pdf_of("figure_S1"),
    log:
        log_of("illustrate"),
    benchmark:
        benchmark_of("illustrate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: study_run.threads
    params:
        redo_on=study_jobs.code_and_settings(),
        study=study_jobs.study_for_a_script,
    script:
        "../scripts/draw_illustration.py"


for name, (inputs, figures) in study_outputs.optional_figures.items():

    rule:
        name:
            f"draw_{name}"
        input:
            **inputs,
        output:
            png=[png_of(stem, *texts) for stem, texts in figures.items()],
            pdf=[pdf_of(stem) for stem in figures],
        log:
            log_of(name),
        benchmark:
            benchmark_of(name)
        localrule: True
        conda:
            ENVIRONMENT
        threads: study_run.threads
        params:
            redo_on=study_jobs.code_and_settings(study_jobs.summary_settings),
            study=study_jobs.study_for_a_script,
        script:
            f"../scripts/draw_{name}.py"
