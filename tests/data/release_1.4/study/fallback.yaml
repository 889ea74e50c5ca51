outdir: with_fallback
models: [slr]
failed_correction: uncorrected
thresholds: []
measures: []
