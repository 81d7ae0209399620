import { nameOf } from '../../document/change.js'
import { diffWithEvidence } from '../../document/evidence.js'
import {
  applyAndRepair,
  diff,
  migrate,
  type ChangeList,
  type Document,
  type Migrations,
} from '../../document/index.js'
import type { Loss } from '../../document/losses.js'

/** The way from one app version to another. */
interface Upgrade {
  readonly from: number
  readonly to: number
  readonly migrations: Migrations | undefined
}

/** A `seen` that is the fingerprint of nothing. */
const NEVER_MATCHES = '?'

/**
 * Applies change sets of an old app version to `document`, and gives what they mean after the migration.
 * The values that they cost in the old version go to `losses`.
 */
export function carryChanges(
  document: Document,
  step: readonly ChangeList[],
  { from, to, migrations }: Upgrade,
  losses: Loss[] = [],
): ChangeList {
  const before = document.fork()
  for (const changes of step) applyAndRepair(document, changes, losses)
  const byContent = step.flat().some((change) => change.op === 'move' && change.from)
  const old = step.length === 1 ? step[0] : diff(before, document, { byContent })
  const migrated = migrate(before, from, to, migrations, [old])
  const carried = diffWithEvidence(migrated.pending[0], migrated.document)

  // The new evidence is of the present state. A delete that had missed an edit must not claim to have seen it.
  const known = new Set(before.wipes)
  const newWipes = document.wipes.filter((wipe) => !known.has(wipe))
  const wiped = new Set(newWipes.flatMap(({ record: [path] }) => path.slice(-1)))
  return carried.map((change) => {
    const missedAnEdit = change.seen !== undefined && wiped.has(nameOf(change.path.at(-1) ?? ''))
    return missedAnEdit ? { ...change, seen: NEVER_MATCHES } : change
  })
}
