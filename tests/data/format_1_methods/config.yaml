grid: {event_fraction: 0.15, n: [250], p: 3, auroc: 0.8, test_n: 2000}
replicates: 2
case_study: false
corrections: [none, rus, ros, smote, class_weight, smote_enn, smote_tomek, borderline_smote, adasyn]
models: [slr, ridge]
recalibrations: [intercept, prior, slope]
measures: [log_loss, average_precision, ici]
