# The study of Carriero and colleagues (2025), with only as many replicates as its AUROCs need.
# docs/follow-up.md gives its cost.
replicates: auto
precision: { auroc: 0.002 }
scenarios: config/carriero2025.csv
case_study: false
# Their way of measuring. It also makes a bare name, as in --config models=[svm], mean their method.
protocol: carriero2025
failed_correction: uncorrected
measures: [calibration_curve]
# [test_set_intercept] adds their recalibration.
recalibrations: []

corrections:
  - none
  - { name: rus, use: carriero_rus }
  - { name: ros, use: carriero_ros }
  - { name: smote, use: carriero_smote }
  - { name: smote_enn, use: carriero_smote_enn }

models:
  - { name: slr, use: carriero_slr }
  - { name: svm, use: carriero_svm }
  - { name: random_forest, use: carriero_random_forest }
  - { name: xgboost, use: carriero_xgboost }
  - { name: rusboost, use: carriero_rusboost }
  - { name: easy_ensemble, use: carriero_easy_ensemble }
