# Give this file after real_cohorts.yaml, for the table and figure of correcting before splitting.
# docs/real-cohorts.md has the findings.
only: [1, 2, 3, 4, 5]
measures: [leaked_auroc]
tables:
  - name: leak
    label: Honest and leaked AUROC
    measure: [auroc, leaked_auroc]
    rows: [model, scenario]
    columns: [measure, correction]
figures:
  - name: leakage
    label: Correcting before splitting
    measure: [auroc, leaked_auroc]
    x: scenario
    colour: measure
    panels: [model, correction]
