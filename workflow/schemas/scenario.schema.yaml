$schema: https://json-schema.org/draft/2020-12/schema
description: One row of a scenario sheet, or one combination of a grid.
type: object
additionalProperties: false
required: [scenario, event_fraction, n, p]
properties:
  scenario: { type: integer, minimum: 0, maximum: 999999 }
  event_fraction: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 1 }
  n: { type: integer, minimum: 4, maximum: 1000000 }
  p: { type: integer, minimum: 1, maximum: 200 }
  auroc: { type: number, minimum: 0.5, exclusiveMaximum: 1 }
  intercept: { type: number }
  beta: { type: number }
  test_seed: { type: integer, minimum: -2147483647, maximum: 2147483647 }
  seed_column: { type: integer, minimum: 1 }
  design: { type: string }
  correlation: { type: number, exclusiveMinimum: -1, maximum: 0.999 }
  correlated: { type: integer, minimum: 0 }
  binary: { type: integer, minimum: 0 }
  binary_prevalence: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 1 }
  noise: { type: integer, minimum: 0 }
  effects: { type: array, items: { type: number }, minItems: 1 }
  mean_shift: { type: number }
  event_variance: { type: number, exclusiveMinimum: 0 }
  test_n: { type: integer, minimum: 10, maximum: 10000000 }
  test_set: { enum: [fixed, replicate] }
  quadratic: { type: number, minimum: -100, maximum: 100 }
  interaction: { type: number, minimum: -100, maximum: 100 }
  test_shift: { type: number, minimum: -10, maximum: 10 }
  test_event_fraction: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 1 }
  replicates: { type: integer, minimum: 1, maximum: 100000 }
