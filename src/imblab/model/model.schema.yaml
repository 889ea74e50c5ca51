$schema: https://json-schema.org/draft/2020-12/schema
description: model.json in formats 1 to 4. docs/model-file.md says what the keys mean.
type: object
required: [outcome, event, intercept, effects, report]
dependentRequired: { survival: [formulas] }
properties:
  outcome: { type: string }
  event: { type: string }
  intercept: &number { type: number, minimum: -1.0e+300, maximum: 1.0e+300 }
  effects:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [column, missing_values, fill, missing_coefficient, had_gaps]
      dependentRequired: { missing_level: [shares_gaps_with, levels] }
      properties:
        column: { type: string, minLength: 1 }
        missing_values: &texts { type: array, items: { type: string } }
        fill: { <<: *number, type: [number, "null"] }
        missing_coefficient: *number
        had_gaps: { type: boolean }
        if_missing: { type: string, minLength: 1 }
        shares_gaps_with: *texts
        missing_level: { type: integer }
        levels:
          type: array
          minItems: 1
          items:
            type: object
            additionalProperties: false
            required: [label, values, coefficient]
            properties: { label: { type: string }, values: *texts, coefficient: *number }
        numeric_codes: { type: boolean }
        coefficients: { type: array, items: *number, minItems: 1, maxItems: 4 }
        knots: { type: array, items: *number, minItems: 3, maxItems: 5 }
        range: { type: array, items: *number, minItems: 2, maxItems: 2 }
        merges: { type: array, items: { type: array, items: { type: string }, minItems: 2 } }
        labels: { type: object, additionalProperties: *number }
  interactions:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [columns, coefficients]
      properties:
        columns: { type: array, items: { type: string }, minItems: 2, maxItems: 2, uniqueItems: true }
        coefficients: &numbers { type: array, items: *number }
        unseen: { type: array, items: { type: array, items: { type: integer, minimum: 0 }, minItems: 2, maxItems: 2 } }
  formulas:
    type: array
    minItems: 1
    maxItems: 600
    items:
      type: object
      additionalProperties: false
      required: [term, coefficient]
      properties: { term: { type: string }, coefficient: *number }
  survival:
    type: object
    additionalProperties: false
    required: [baseline, intercept, slope, changes]
    properties:
      baseline: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 1 }
      intercept: *number
      slope: *number
      changes: *numbers
  seen:
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        range: { type: array, items: *number, oneOf: [{ maxItems: 0 }, { minItems: 2, maxItems: 2 }] }
        references: *texts
  imputations: { type: integer, minimum: 2 }
  gap_model: &imputer
    type: object
    additionalProperties: false
    required: [mean, sd, correlation]
    properties: { mean: *numbers, sd: *numbers, correlation: { type: array, items: *numbers } }
  imputation_model: *imputer
  report:
    type: object
    required: [headline, reasons, warnings, notices, rows, events, formula_n, methods, tables]
    properties:
      headline: { type: string }
      reasons: *texts
      estimates:
        type: object
        additionalProperties: false
        required: [title, caption, columns, rows]
        properties:
          title: { type: string }
          caption: { type: string }
          columns: *texts
          rows: { type: array, items: *texts }
          stub: { type: integer }
      warnings: *texts
      notices: *texts
      rows: { type: integer }
      events: { type: integer }
      formula_n: { type: integer }
      methods: { type: string }
      tables:
        type: object
        required: [coefficients, validation, thresholds, baseline, odds_ratios, columns]
        additionalProperties: { type: object, additionalProperties: { type: array } }
        properties:
          coefficients:
            type: object
            required: [term, coefficient]
            additionalProperties: { type: array }
            properties: { term: *texts }
          baseline:
            type: object
            required: [predictor, level, outcome, n, median, q25, q75, missing]
            additionalProperties: { type: array, items: { type: [number, "null"] } }
            properties: { predictor: *texts, level: *texts, outcome: *texts }
