# Are corrected risks less stable, in the cohorts of real_cohorts.yaml? docs/real-cohorts.md has the findings.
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
models: [slr, ridge]
recalibrations: [intercept]
measures: [instability]
tables:
  - &table
    name: stability
    label: Instability
    measure: instability
    rows: [model, cohort]
    columns: [recalibration, correction]
  - { <<: *table, name: stability_change, label: Change in instability, versus: uncorrected }
