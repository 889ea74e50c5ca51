outdir: results-mine
replicates: 10
case_study: false
grid:
  event_fraction: 0.1
  n: [300, 600]
  p: 4
  auroc: 0.8
  test_n: 5000
corrections:
  - none
  - name: jitter
    use: docs/examples/mine.py:Jitter
    arguments: { noise: 0.2 }
models:
  - slr
  - name: centroids
    use: docs/examples/mine.py:Centroids
    grid: { shrink: [0.5, 1] }
