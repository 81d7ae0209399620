import { StatekeepError } from '../../store/errors.js'
import { Failure } from '../core/step.js'
import type { EnumForm, Traits } from '../core/traits.js'
import type { DataType } from '../core/data-type.js'

/** The names and values of a list of values or a TypeScript enum. */
function membersOf(source: object): [string, unknown][] {
  if (Array.isArray(source)) return source.map((value) => [String(value), value])
  // A numeric enum also maps each value back to its name.
  const table = (source ?? {}) as Record<string, string>
  return Object.entries(table).filter(
    ([name, value]) => !(typeof table[value] === 'number' && String(table[value]) === name),
  )
}

/** `enum`, and `literal`, which is an enum of one value. */
export function choiceType(name: 'enum' | 'literal', source: object, traits: Traits): DataType {
  const members = membersOf(source)
  if (members.length === 0) throw new StatekeepError('declaration', 'types.enum needs at least one value')
  const spellings = (form: EnumForm) =>
    members.map(([key, value]) => ({ value, name: key, lowerName: key.toLowerCase() })[form])
  const values = spellings('value')
  const { outputForm = 'value', strict } = traits
  // Unless told otherwise, a field reads back what it writes.
  const forms = traits.inputForms ?? ['value', outputForm]
  const accepted = new Map<unknown, unknown>()
  for (const form of forms) {
    for (const [index, spelling] of spellings(form).entries()) {
      if (!accepted.has(spelling)) accepted.set(spelling, values[index])
    }
  }
  const expected = [...accepted.keys()].map((each) => JSON.stringify(each)).join(' or ')
  const output = spellings(outputForm)
  const holds = (value: unknown) => values.includes(value)
  return {
    name,
    expected,
    values,
    kind: typeof (values[0] ?? ''),
    holds,
    spellings: [...accepted.keys()],
    toJSON: (value, writing) => output[values.indexOf(value)] ?? writing.json(value),
    convert(input, fromCode) {
      if (fromCode && holds(input)) return input
      if (accepted.has(input)) return accepted.get(input)
      const asNumber = !strict && typeof input === 'string' && input.trim() ? +input : NaN
      return accepted.get(asNumber) ?? new Failure('type', 'must be {expected}', { expected })
    },
  }
}
