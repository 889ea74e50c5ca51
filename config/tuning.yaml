# How much of a correction's harm to ridge regression comes from tuning on its copies?
# docs/tuning.md has the findings, and tuning_trees.yaml asks the same of trees.
case_study: false
scenarios: config/tuning.csv
# These are the paper's scenarios.
only: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24]
replicates: 400
evaluation: exact
models:
  - { use: ridge, tuning: [after_correction, within_folds] }
  # As an ordinary imbalanced-learn pipeline is tuned for log loss.
  - name: unweighted
    label: Ridge (within folds, unweighted)
    use: ridge
    tuning: within_folds
    weighted: false
    only: [1, 2, 3, 4, 5, 6, 7, 8]
  - { name: for_auroc, label: "Ridge (within folds, for the AUROC)", use: ridge, tuning: within_folds, criterion: auroc, only: [3] }
tables:
  - &table
    name: slope
    label: Calibration slope
    measure: calibration_slope
    statistic: median
    rows: [event_fraction, n, p, model]
    columns: [correction]
  - { <<: *table, name: slope_rmsd, label: Distance of the calibration slope from 1, statistic: rmsd }
  - { <<: *table, name: intercept, label: Calibration intercept, measure: calibration_intercept }
  - { <<: *table, name: auroc_change, label: Change in AUROC, measure: auroc, statistic: mean, versus: uncorrected }
  - <<: *table
    name: brier_change
    label: Change in the scaled Brier score, after recalibration
    measure: scaled_brier
    versus: uncorrected
    where: { recalibration: intercept }
figures:
  - &figure
    name: tuning_slope
    label: The calibration slope, by the way of tuning
    measure: calibration_slope
    statistic: median
    x: correction
    colour: model
    where: { scenario: 3, model: [ridge, ridge_within_folds, unweighted] }
    width: column
  - { <<: *figure, name: tuning_spread, label: The spread of the calibration slope, statistic: rmsd, where: { scenario: 3 } }
