import { messageOf, StatekeepError } from '../store/errors.js'
import { describesConversion, provesConversion, showsTransform, type Trial } from './schema-conversion.js'
import { attempt, Failure } from './core/step.js'
import type { Addition } from './steps/define.js'

type Segment = PropertyKey | { readonly key: PropertyKey }

// The standard allows `undefined` in these keys, which counts under `exactOptionalPropertyTypes`.
interface SchemaIssue {
  readonly message: string
  readonly path?: readonly Segment[] | undefined
}

interface Result<Output> {
  readonly value?: Output
  readonly issues?: readonly SchemaIssue[] | undefined
}

/** A schema of Zod, Valibot or any other library that follows https://standardschema.dev. */
export interface StandardSchema<In = unknown, Output = In> {
  readonly '~standard': {
    readonly validate: (value: unknown) => Result<Output> | Promise<Result<Output>>
    readonly types?: { readonly input: In; readonly output: Output } | undefined
  }
}

function resultOf(schema: StandardSchema, input: unknown): Result<unknown> {
  const result = schema['~standard'].validate(input)
  if (!(result instanceof Promise)) return result
  result.catch(() => {})
  throw new StatekeepError(
    'declaration',
    "types.schema needs a schema that answers at once. Remove its async checks. Schemas that are always async, such as Yup's, cannot be used",
  )
}

function keysOf(path: readonly Segment[] = []): string[] {
  // ArkType's paths are of an array class of its own, which `map` would keep.
  return Array.from(path, (segment) => (typeof segment === 'object' ? segment.key : segment) as string)
}

/** A schema's output, or its first issue. */
export function runSchema(schema: StandardSchema, input: unknown): unknown {
  const result = resultOf(schema, input)
  if (!result.issues) return result.value
  const [{ message, path }] = result.issues
  return new Failure('schema', message, undefined, keysOf(path))
}

function failureOf(schema: StandardSchema, value: unknown): Failure | undefined {
  const result = runSchema(schema, value)
  return result instanceof Failure ? result : undefined
}

/** Checks held values with the schema that made them, until there is evidence that it converts. */
class OutputCheck {
  private converts: boolean | undefined

  constructor(private readonly schema: StandardSchema) {}

  /** Why a held value is invalid, if that can be told. */
  failureOf(value: unknown): Failure | undefined {
    if (this.isKnownToConvert()) return undefined
    let failure: Failure | undefined
    try {
      failure = failureOf(this.schema, value)
    } catch (error) {
      if (error instanceof StatekeepError) throw error
      // The schema's own code may throw for a kind of value that it was not written for.
      failure = new Failure('schema', messageOf(error))
    }
    this.converts = !!failure && provesConversion(this.trial, value)
    return this.converts ? undefined : failure
  }

  /** Called when the schema has changed a value. If it refuses the result, it converts, and cannot check held values. */
  noteOutput(output: unknown): void {
    const failure = attempt('schema', () => this.failureOf(output))
    if (!failure) return
    this.converts = true
    if (process.env.NODE_ENV !== 'production') {
      console.warn(
        '[statekeep] A schema refuses its own output, so that value will count as invalid after a reload ' +
          'and on a server. Give a second schema for what the field holds: types.schema(schema, outputSchema)',
      )
    }
  }

  private isKnownToConvert(): boolean {
    this.converts ??= showsTransform(this.schema) || describesConversion(this.schema)
    return this.converts
  }

  private readonly trial: Trial = (input) => {
    const { value, issues } = resultOf(this.schema, input)
    return { value, failedAt: issues && Array.from(issues, ({ path }) => keysOf(path)) }
  }
}

/** The step that passes a value through a schema, whose default fills null. `outputSchema` checks what is held. */
export function schemaStep(schema: StandardSchema, outputSchema?: StandardSchema): Addition {
  if (!schema?.['~standard'] || (outputSchema !== undefined && !outputSchema?.['~standard'])) {
    throw new StatekeepError('declaration', 'types.schema needs a Standard Schema')
  }
  const outputCheck = new OutputCheck(schema)
  return {
    name: 'schema',
    args: [schema],
    takesNull: true,
    mayLeaveNull: true,
    keywords: (write) => write.standardSchema(schema),
    transform(input) {
      const output = runSchema(schema, input ?? undefined)
      if (output instanceof Failure) return input === null ? null : output
      if (!outputSchema && output != null && output !== input) outputCheck.noteOutput(output)
      return output
    },
    check(value) {
      if (value === null) return undefined
      return outputSchema ? failureOf(outputSchema, value) : outputCheck.failureOf(value)
    },
  }
}
