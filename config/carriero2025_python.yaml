# The design of Carriero and colleagues (2025), with the nearest methods that Python offers by default.
# carriero2025.yaml has their own methods, and docs/follow-up.md says how the two differ.
scenarios: config/carriero2025.csv
case_study: false
# Out-of-fold recalibration would add five fits for each learner. [intercept] turns it on.
recalibrations: []

corrections:
  - none
  - rus
  - ros
  # Their SMOTE balances the classes exactly, which the first paper's does not.
  - { name: smote, use: imblearn.over_sampling.SMOTE }
  - smote_enn

models:
  - slr
  - { name: svm, grid: { C: [0.25, 0.5, 1] }, seconds: 0.1 }
  - { name: random_forest, grid: { min_samples_leaf: [1, 5, 10] } }
  - { name: xgboost, grid: { max_depth: [1, 2, 3] } }
  - rusboost
  - easy_ensemble
