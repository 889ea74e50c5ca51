# Every output of carriero2025.yaml, for all 30 pipelines, from too few replicates to publish.
scenarios: config/carriero2025.csv
only: [1, 2, 3, 5]
replicates: 8
case_study: false
protocol: carriero2025
failed_correction: uncorrected
measures: [calibration_curve]
recalibrations: []
corrections: [none, rus, ros, smote, smote_enn]
models: [slr, svm, random_forest, xgboost, rusboost, easy_ensemble]
