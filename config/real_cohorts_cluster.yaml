# real_cohorts.yaml for a cluster: more sizes, event fractions, learners and replicates.
scenarios: config/real_cohorts_cluster.csv
case_study: false

cohorts:
  wilms:
    label: Wilms tumour
    file: resources/wilms.csv
    outcome: relapse
    ordinal: [stage]
  flchain:
    label: Light chains
    file: resources/flchain.csv
    outcome: died
    spline: [age]
    gaps: fill
  nafld:
    label: Fatty liver
    file: resources/nafld.csv
    outcome: died
    spline: [bmi]
    gaps: mark
  colon:
    label: Colon cancer
    file: resources/colon.csv
    outcome: died
    gaps: fill
  rotterdam:
    label: Breast cancer
    file: resources/rotterdam.csv
    outcome: died
    predictors: [age, nodes, size]
    spline: [age, nodes]
    ordinal: [size]

replicates: 2000
corrections: [none, rus, ros, smote, class_weight]
models: [slr, ridge, firth, random_forest, gradient_boosting, svm]
measures: [leaked_auroc]
