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
