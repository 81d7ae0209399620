import { StatekeepError } from '../store/errors.js'
import { Failure } from './step.js'
import type { Addition } from './steps/define.js'

type Segment = PropertyKey | { readonly key: PropertyKey }

interface Result<Output> {
  readonly value?: Output
  readonly issues?: readonly { readonly message: string; readonly path?: readonly Segment[] }[]
}

/** A schema of Zod, Valibot or any other library that follows https://standardschema.dev. */
export interface StandardSchema<In = unknown, Output = In> {
  readonly '~standard': {
    readonly validate: (value: unknown) => Result<Output> | Promise<Result<Output>>
    readonly types?: { readonly input: In; readonly output: Output } | undefined
  }
}

/** A schema's output, or its first issue. */
export function runSchema(schema: StandardSchema, input: unknown): unknown {
  const result = schema['~standard'].validate(input)
  if (result instanceof Promise) {
    result.catch(() => {})
    throw new StatekeepError(
      'declaration',
      'types.schema needs a schema that answers at once. Remove its async checks',
    )
  }
  if (!result.issues) return result.value
  const [{ message, path = [] }] = result.issues
  const below = path.map((segment) => (typeof segment === 'object' ? segment.key : segment) as string)
  return new Failure('schema', message, undefined, below)
}

/** Whether a transform shows anywhere in a schema, as Zod and Valibot lay theirs out. */
export function showsTransform(schema: object): boolean {
  const parts = new Set([schema])
  for (const part of parts) {
    if ((part as { type?: unknown }).type === 'transform' || 'reverseTransform' in part) return true
    // A recursive schema's getters make new parts for ever, so only data is followed.
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(part))) {
      if (typeof value === 'object' && value) parts.add(value as object)
    }
  }
  return false
}

/** The step that passes a value through a schema. The schema's default fills null. */
export function schemaStep(schema: StandardSchema): Addition {
  if (!schema?.['~standard']) throw new StatekeepError('declaration', 'types.schema needs a Standard Schema')
  // The output of a schema that transforms may not be valid input, and so cannot be checked again.
  let transforms: boolean | undefined
  return {
    name: 'schema',
    args: [schema],
    takesNull: true,
    transform(input) {
      const output = runSchema(schema, input ?? undefined)
      if (output instanceof Failure) return input === null ? null : output
      transforms ??= showsTransform(schema)
      if (output != null && output !== input) transforms ||= runSchema(schema, output) instanceof Failure
      return output
    },
    check(value) {
      const result =
        value === null || (transforms ??= showsTransform(schema)) ? null : runSchema(schema, value)
      return result instanceof Failure ? result : undefined
    },
  }
}
