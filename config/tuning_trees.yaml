# How much of a correction's harm to trees comes from tuning on its copies? docs/tuning.md has the findings.
case_study: false
grid: { event_fraction: 0.05, n: 1000, p: 6, auroc: 0.75 }
replicates: 60
corrections: [none, ros]
models:
  - name: forest
    label: Random forest
    use: random_forest
    arguments: { n_estimators: 50 }
    grid: { min_samples_leaf: [1, 10, 50] }
    tuning: [after_correction, within_folds]
  - name: boosting
    label: Boosted trees
    use: gradient_boosting
    grid: { max_depth: [1, 3, 6] }
    tuning: [after_correction, within_folds]
tables:
  - &table
    name: calibration
    label: Calibration
    measure: [calibration_intercept, calibration_slope]
    statistic: median
    rows: [model, tuning]
    columns: [measure, correction]
  - { <<: *table, name: auroc_change, label: Change in AUROC, measure: auroc, statistic: mean, versus: uncorrected }
  - <<: *table
    name: brier_change
    label: Change in the scaled Brier score, after recalibration
    measure: scaled_brier
    versus: uncorrected
    where: { recalibration: intercept }
