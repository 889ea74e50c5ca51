only: [4]
replicates: 4
chunk_size: 2
seed: 1
separated: keep
corrections: [none, rus, ros, smote]
models: [slr, ridge]
