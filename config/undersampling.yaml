# Does undersampling still raise a learner's AUROC when both sides are tuned over a wide grid?
# docs/undersampling.md has the findings.
case_study: false
cohorts:
  flchain: { label: Light chains, file: resources/flchain.csv, outcome: died, spline: [age], gaps: fill }
  nafld: { label: Fatty liver, file: resources/nafld.csv, outcome: died, spline: [bmi], gaps: mark }
# The follow-up study's scenario 6, and the two cohorts in which undersampling helped an untuned forest.
# Each stands twice, since the support vector machine needs more replicates than the trees.
scenarios: config/undersampling.csv
corrections: [none, rus]
recalibrations: []
models:
  - { name: slr, label: Logistic regression }
  - &tuned
    name: random_forest
    arguments: { n_estimators: 50 }
    # A share of the training patients means the same on both sides. 1 is one patient.
    grid: { min_samples_leaf: [1, 0.02, 0.05, 0.1, 0.2] }
    tuning: within_folds
    criterion: auroc
    only: [1, 2, 3]
  - <<: *tuned
    name: svm
    use: config/undersampling.py:RankingSVC
    arguments: {}
    standardise: true
    grid: { C: [0.1, 1, 10], gamma: [0.001, 0.01, 0.1] }
    only: [4, 5, 6]
    seconds: 0.01
  - <<: *tuned
    name: xgboost
    label: Boosted trees
    arguments: {}
    grid: { max_depth: [1, 3], n_estimators: [30, 100, 300] }
reference: { model: slr, correction: none }
tables:
  - &levels
    name: aurocs
    label: AUROC
    measure: auroc
    rows: [cohort, model, scenario]
    columns: [correction]
  - { <<: *levels, name: change, label: Change in AUROC from undersampling, versus: uncorrected }
  - { <<: *levels, name: against_regression, label: AUROC less that of uncorrected logistic regression, versus: reference }
figures:
  - name: undersampling
    label: Each learner against uncorrected logistic regression
    measure: auroc
    versus: reference
    x: model
    colour: correction
    panels: [cohort]
    where: { model: [random_forest, svm, xgboost] }
