/** A JSON Schema. */
export type JsonSchema = Record<string, unknown>

/**
 * What a check describes itself with in JSON Schema. Each method gives nothing if the field's data type has no
 * such keyword. `toJSONSchema` supplies the writer, so an app that never calls it ships none of that code.
 */
export interface KeywordWriter {
  /** These keywords, for an `int` or `float`. */
  number(keywords: JsonSchema): JsonSchema | undefined
  /** A divisor of an `int` or `float`. */
  multipleOf(divisor: unknown): JsonSchema | undefined
  /** These keywords, for a data type whose values are their own JSON and compare by `===`. */
  primitive(keywords: JsonSchema): JsonSchema | undefined
  /** A list of the values that are allowed, for the same data types. */
  oneOf(values: unknown): JsonSchema | undefined
  /** Limits on the length of text, a list or a dict. */
  length(limits: { min?: unknown; max?: unknown }): JsonSchema | undefined
  /** A pattern that text must have, with the name of its format if it has one. */
  pattern(pattern: string | RegExp, format?: string): JsonSchema | undefined
  /** What text must start with. */
  prefix(text: unknown): JsonSchema | undefined
  /** What text must end with. */
  suffix(text: unknown): JsonSchema | undefined
  /** What a Standard Schema says of its own input. */
  standardSchema(schema: unknown): JsonSchema | undefined
}
