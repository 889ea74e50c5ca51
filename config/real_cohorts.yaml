# The study with real patients as its population, on a laptop. docs/real-cohorts.md has the method and
# the findings, and resources/README.md the cohorts' sources and outcomes.
case_study: false

cohorts:
  wilms:
    label: Wilms tumour
    file: resources/wilms.csv
    outcome: relapse
    ordinal: [stage]
  flchain:
    label: Light chains
    file: resources/flchain.csv
    outcome: died
    spline: [age]
    gaps: fill
  nafld:
    label: Fatty liver
    file: resources/nafld.csv
    outcome: died
    spline: [bmi]
    gaps: mark
  colon:
    label: Colon cancer
    file: resources/colon.csv
    outcome: died
    gaps: fill
  rotterdam:
    label: Breast cancer
    file: resources/rotterdam.csv
    outcome: died
    predictors: [age, nodes, size]
    spline: [age, nodes]
    ordinal: [size]

grid:
  cohort: [wilms, flchain, nafld, colon, rotterdam]
  n: [500]

replicates: 100
chunk_size: 50
models:
  - slr
  - { name: random_forest, arguments: { n_estimators: 50 }, seconds: 0.1 }
# Out-of-fold recalibration would add five fits of the forest. [intercept] turns it on.
recalibrations: []
measures: [leaked_auroc]
tables:
  - &table { name: aurocs, label: AUROC, measure: auroc, rows: [model, cohort], columns: [correction] }
  - { <<: *table, name: auroc_change, label: Change in AUROC, versus: uncorrected }
  - { <<: *table, name: intercept, label: Calibration intercept, measure: calibration_intercept, statistic: median }
