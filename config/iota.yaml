# The paper's own case study, for those who hold the IOTA file. Put its path under "file".
# snakemake -j2 case_study --configfile config/iota.yaml
case_study:
  name: the IOTA cohort
  file: iota.txt
  outcome: outcome1
  keep: ["menoyn != 1", "Age >= 18", "Age < 60"]
  predictors: [Age, lesdmax, papnr]
  spline: [Age, lesdmax]
  ordinal: [papnr]
  # The authors round SMOTE's ordinal values only.
  round_whole_numbers: false
  seed: 1333
