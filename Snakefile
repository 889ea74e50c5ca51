# The harm of class imbalance corrections: simulation, case study, tables, figures and report.


include: "workflow/rules/study.smk"


rule all:
    default_target: True
    input:
        everything,
