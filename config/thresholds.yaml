# Does oversampling beat an uncorrected model with a learnt threshold, or with isotonic recalibration?
# docs/thresholds.md has the findings.
case_study: false
replicates: 100
grid:
  event_fraction: [0.03, 0.1]
  n: 2000
  p: 6
  auroc: 0.8
  test_n: 50000
corrections: [none, ros, smote]
models: [ridge, gradient_boosting]
recalibrations: [intercept, isotonic]
thresholds: [0.02, 0.05, 0.1, 0.15, 0.2, event_fraction, youden, f1]
measures: [f1]
reference: { correction: none, model: ridge }
tables:
  - name: main
    label: Discrimination
    measure: auroc
    rows: [event_fraction, model]
    columns: [correction]
  - name: classification
    label: Classification
    measure: [f1, sensitivity, specificity]
    rows: [event_fraction, model, measure, correction]
    columns: [threshold]
    where: { threshold: [0.5, event_fraction, youden, f1] }
  - name: oversampling
    label: Oversampling at 0.5, against no correction at each threshold
    measure: f1
    versus: uncorrected
    rows: [event_fraction, model, correction]
    columns: [versus_threshold]
    where: { versus_threshold: [0.5, youden, f1] }
  - name: both_tuned
    label: Oversampling against no correction, with the same rule for the threshold
    measure: f1
    versus: uncorrected
    rows: [event_fraction, model, correction]
    columns: [threshold]
    where: { threshold: [0.5, youden, f1] }
  - name: risks
    label: Accuracy of the risks
    measure: scaled_brier
    versus: reference
    rows: [event_fraction, model, correction]
    columns: [recalibration]
figures:
  - name: decision_curve
    label: Decision curves
    measure: net_benefit
    x: threshold
    colour: correction
    panels: [event_fraction]
    where: { model: ridge, threshold: [0.02, 0.05, 0.1, 0.15, 0.2] }
