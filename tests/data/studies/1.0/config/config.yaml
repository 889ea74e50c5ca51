grid: {event_fraction: 0.2, n: 100, p: 2, auroc: 0.8, test_n: 500}
replicates: 4
chunk_size: 2
corrections: [none, rus, smote, class_weight]
case_study: false
