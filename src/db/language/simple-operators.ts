// The operators whose operand is a plain value, with no condition inside. `place` names the operator in errors.
import { isPlainObject } from '../../store/json.js'
import type { DataName } from '../../types/core/data-type.js'
import { isDate, parseDay } from '../../types/data/time.js'
import { isListType, isOneOf } from '../values/field-kinds.js'
import type { Clause, TextOperator } from './clause.js'
import type { FieldPath } from './field-path.js'
import { queryError } from './query-error.js'
import { mayHoldPoint } from './geo.js'
import { accepted, booleanFrom, nearFrom, numberFrom, operandFor, patternFrom, textFrom } from './operands.js'

/** Refuses an operator that does not fit its field. `what` says which fields it does fit. */
function requireFit(fits: boolean, place: string, what: string): void {
  if (!fits) throw queryError(place, `works on ${what} only`)
}

/** Whether a path has one of these data types, or one that says too little to rule them out. */
function mayBe({ kind }: FieldPath, ...kinds: DataName[]): boolean {
  return !kind || isOneOf(kind, 'union', 'custom', ...kinds)
}

/** Refuses a path that cannot hold a list. */
export function requireList(path: FieldPath, place: string): void {
  requireFit(mayBe(path, 'tuple') || isListType(path.type), place, 'lists')
}

/** The operand of `$gt`, `$gte`, `$lt` or `$lte`. */
export function rangeOperand(path: FieldPath, input: unknown, place: string, fromText: boolean): unknown {
  requireFit(path.kind !== 'objOf' && !isPlainObject(input), place, 'single values')
  const value = path.kind === 'enum' && !fromText ? input : operandFor(path, input, fromText)
  if (value == null && input !== null && input !== 'null') throw queryError(place, 'needs a value')
  return value
}

/** The clauses of an operator that tests presence, size, a day, a place or text. `beside` has the path's other operators. */
export function simpleClauses(
  path: FieldPath,
  op: string,
  input: unknown,
  place: string,
  beside: Record<string, unknown>,
): Clause[] {
  switch (op) {
    case 'exists':
      return [{ op, path: path.resolving(), value: booleanFrom(place, input) }]
    case 'size':
      requireList(path, place)
      return [{ op, path: path.resolving(), value: numberFrom(place, input, 0) }]
    case 'on':
      requireFit(mayBe(path, 'date', 'datetime'), place, 'dates')
      // A moment is on its own day, whatever the time zone.
      if (path.kind === 'datetime' && isDate(input)) input = input.toISOString()
      return [{ op, path, value: accepted(place, parseDay(input)) }]
    case 'near': {
      requireFit(mayHoldPoint(path), place, '[longitude, latitude]')
      const { minDistance, maxDistance } = beside
      return [{ op, path, value: nearFrom(place, input, { minDistance, maxDistance }) }]
    }
    case 'options':
    case 'minDistance':
    case 'maxDistance': {
      // The operator that these belong to reads them.
      const owner = op === 'options' ? 'regex' : 'near'
      if (owner in beside) return []
      throw queryError(place, `needs $${owner} beside it`)
    }
  }
  requireFit(mayBe(path, 'str', 'id', 'enum', 'literal', 'date'), place, 'text')
  if (op === 'regex' || op === 'match' || op === 'matchi') {
    const options = op === 'matchi' ? 'i' : beside.options
    return [{ op: 'regex', path, value: patternFrom(place, input, options) }]
  }
  return [{ op: op as TextOperator, path, value: textFrom(place, input) }]
}
