# Does a correction ever help when the model is wrong or the population shifts?
# docs/beyond-the-paper.md has the findings.
case_study: false
scenarios: config/beyond_the_paper.csv
replicates: 1000
corrections:
  - none
  - { use: rus, ratio: [0.1, 0.25, 0.5, 1] }
  - { use: ros, ratio: [0.1, 0.25, 0.5, 1] }
  - { use: smote, ratio: [0.1, 0.25, 0.5, 1] }
models: [slr, ridge]
# F1 and MCC at the thresholds 0.5 and 0.05, and at each model's best one.
measures: [f1, mcc, best_f1, best_mcc, instability]
tables:
  - &slr
    name: auroc_change
    label: Change in AUROC
    measure: auroc
    versus: uncorrected
    rows: [scenario]
    columns: [correction]
    where: { model: slr, n: 1000, correction: [none, smote_25, smote, ros, rus] }
  - { <<: *slr, name: best_change, label: Change in the best F1 and MCC, measure: [best_f1, best_mcc] }
  - &levels
    name: intercept
    label: Calibration intercept
    measure: calibration_intercept
    statistic: median
    rows: [scenario]
    columns: [correction]
    where: { model: slr, n: 1000, correction: [none, smote_25, smote, ros, rus] }
  - { <<: *levels, name: f1_at_a_half, label: F1 at a threshold of 0.5, measure: f1 }
  - name: all_changes
    label: Every comparison with no correction
    measure: [auroc, best_f1, best_mcc, instability]
    versus: uncorrected
    rows: [scenario, model, correction]
    columns: [measure]
