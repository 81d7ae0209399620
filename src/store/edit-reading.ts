import { isPermitted } from './class-rules.js'
import { equalPlain } from './json.js'
import { inputFor } from './read-store.js'
import { Reading, type EditRules } from './reading.js'
import { repeatedItems } from './repeated-items.js'
import { lenientWriting } from './writing.js'

const RULES: EditRules = {
  // Permissions are asked of the store as it was, so that an edit cannot grant itself the right.
  guard(node, input, reading) {
    for (const field of node.schema.fields) field.type.guard?.(node, inputFor(input, field, reading), reading)
    if (isPermitted(node, 'canUpdate', reading.operator)) return
    const state = () => [node.snapshot(lenientWriting()), node.entries()]
    const before = state()
    reading.later(() => {
      if (!equalPlain(before, state())) reading.fail('forbidden', 'this operator may not update the record')
    })
  },
  match: (input, current, { operator }) => repeatedItems(input, current, operator),
}

/** Starts the reading of a user's edit, which is merged into what is there. */
export function editReading(className: string): Reading {
  return Object.assign(new Reading('input', className), { merge: true, edit: RULES })
}
