$schema: https://json-schema.org/draft/2020-12/schema
description: A study's config. The defaults are the paper's study.
type: object
additionalProperties: false
properties:
  outdir: { type: string, minLength: 1, default: results }
  scenarios: { type: [string, "null"], default: null }
  grid: { type: [object, "null"], default: null }
  only: { type: [array, "null"], items: { type: integer }, minItems: 1, default: null }
  replicates: { type: [integer, string], pattern: ^auto$, minimum: 1, maximum: 100000, default: 2000 }
  max_replicates: { type: integer, minimum: 20, maximum: 100000, default: 2000 }
  keep_predictions: { type: boolean, default: false }
  max_predictions_gb: { type: number, exclusiveMinimum: 0, default: 20 }
  chunk_size: { type: [integer, "null"], minimum: 1, default: null }
  max_runtime: { type: integer, minimum: 1, default: 1440 }
  max_wait: { type: number, exclusiveMinimum: 0, default: 120 }
  seed: &seed { type: integer, minimum: 0, maximum: 2147483647, default: 1 }
  replicate_seeds: { type: [string, "null"], default: null }
  separated: { enum: [keep, drop], default: keep }
  failed_correction: { enum: [missing, uncorrected], default: missing }
  protocol: { enum: [null, carriero2025], default: null }
  evaluation: { enum: [test_set, exact], default: test_set }
  corrections:
    type: array
    minItems: 1
    default: [none, rus, ros, smote]
    items:
      type: [string, object]
      additionalProperties: false
      properties:
        name: { type: string }
        use: { type: string }
        label: { type: string, minLength: 1 }
        arguments: { type: object }
        depends: &depends { type: array, items: { type: string, minLength: 1 } }
        ratio:
          <<: &ratio { type: number, exclusiveMinimum: 0, maximum: 1 }
          type: [number, array]
          items: *ratio
          minItems: 1
          maxItems: 20
          uniqueItems: true
  models:
    type: array
    minItems: 1
    default: [slr, ridge]
    items:
      type: [string, object]
      additionalProperties: false
      properties:
        name: { type: string }
        use: { type: string }
        label: { type: string, minLength: 1 }
        arguments: { type: object }
        grid: { type: object, additionalProperties: { type: array, minItems: 1 } }
        standardise: { type: boolean }
        tuning:
          type: [string, array]
          if: { type: string }
          then: &tuning { enum: [after_correction, within_folds] }
          items: *tuning
          minItems: 1
          uniqueItems: true
        only: { type: array, items: { type: integer }, minItems: 1 }
        criterion: { enum: [deviance, auroc, brier] }
        weighted: { type: boolean }
        seconds: { type: number, exclusiveMinimum: 0 }
        depends: *depends
  recalibrations:
    type: array
    uniqueItems: true
    items:
      type: [string, object]
      additionalProperties: false
      properties:
        name: { type: string }
        use: { type: string }
        label: { type: string, minLength: 1 }
        arguments: { type: object }
        uncorrected: { type: boolean }
        depends: *depends
    default: [intercept]
  measures:
    type: array
    default: []
    items:
      type: [string, object]
      required: [use]
      additionalProperties: false
      properties: { name: { type: string }, use: {}, label: { type: string, minLength: 1 }, depends: *depends }
  thresholds:
    type: array
    uniqueItems: true
    maxItems: 20
    items:
      type: [number, string]
      minimum: 0
      maximum: 1
      if: { type: string }
      then: { enum: [event_fraction, youden, f1] }
    default: []
  reference:
    type: [object, "null"]
    additionalProperties: false
    properties: { correction: { type: string }, model: { type: string }, recalibration: { type: string } }
    default: null
  tables:
    type: array
    maxItems: 100
    default: []
    items:
      type: object
      required: [name, measure]
      additionalProperties: false
      properties:
        <<: &view
          name: { type: string }
          label: { type: string }
          measure: { type: array, items: { type: string }, minItems: 1, uniqueItems: true }
          statistic: { enum: [mean, median, sd, rmsd] }
          common: { type: boolean }
          where: { type: object, additionalProperties: { type: array, minItems: 1 } }
          versus: { enum: [uncorrected, reference] }
        rows: &factors { type: array, items: { type: string } }
        columns: *factors
  figures:
    type: array
    maxItems: 100
    default: []
    items:
      type: object
      required: [name, measure]
      additionalProperties: false
      properties:
        <<: *view
        x: { type: string }
        colour: { type: string }
        panels: *factors
        width: { type: [number, string], minimum: 50, maximum: 400, if: { type: string }, then: { enum: [column, page] } }
  precision:
    type: [number, object, "null"]
    exclusiveMinimum: 0
    additionalProperties: { type: number, exclusiveMinimum: 0 }
    default: null
  cohorts:
    type: [object, "null"]
    default: null
    additionalProperties:
      type: object
      required: [file]
      additionalProperties: false
      properties:
        label: { type: string, minLength: 1 }
        <<: &cohort
          file: { type: string }
          sheet: { type: string }
          outcome: { type: string }
          event: { type: [string, boolean] }
          predictors: &columns { type: array, items: { type: string } }
          spline: *columns
          ordinal: *columns
          categorical: *columns
          exclude: *columns
          group: { type: [string, "null"] }
          missing: { type: [array, object] }
          order: { type: object, additionalProperties: *columns }
          split_column: { type: [string, "null"] }
          test: *columns
          columns: { type: string }
          gaps: { enum: [drop, fill, mark, regress] }
          interaction: *columns
          knots: { type: integer, minimum: 3, maximum: 5 }
          impute: { type: boolean }
          keep: { type: array, items: { type: string } }
          round_whole_numbers: { type: boolean }
  user: {}
  case_study:
    type: [object, boolean]
    default: true
    additionalProperties: false
    properties:
      name: { type: string }
      <<: *cohort
      seed: *seed
