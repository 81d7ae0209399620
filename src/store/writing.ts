import type { OperatorOptions } from './config.js'
import { messageOf, StatekeepError, type Path } from './errors.js'
import type { Field, Value } from './field.js'
import { copyPlain, type CopySite, type Json } from './json.js'
import type { StoreNode } from './store-node.js'
import { placeOf, TreeNode, type Key } from './tree-node.js'

/** How `toJSON` shapes its result. */
export interface ToJSONOptions<Name extends string = string> extends OperatorOptions {
  /** Only these fields of the store itself. */
  pick?: readonly Name[]
  /** All but these fields of the store itself. */
  omit?: readonly Name[]
  /** Leaves out fields that hold what a new instance holds, at every level. */
  omitDefaults?: boolean
  /** Leaves out fields that hold null, at every level. */
  omitNull?: boolean
}

/** Whatever a field type threw, as an error that names the slot. */
function errorAt(node: TreeNode, key: Key, cause: unknown): StatekeepError {
  if (cause instanceof StatekeepError) return cause
  return new StatekeepError('notJson', `${placeOf(node, [node.stepAt(key)])}: ${messageOf(cause)}`, { cause })
}

/** One walk that turns nodes into a snapshot or into `toJSON`'s data. */
export class Writing implements CopySite {
  /** Keeps the code that writes snapshots optimized, as `Reading.retainedInstance` does. */
  static readonly retainedInstance = /* @__PURE__ */ new Writing()
  /** How many stores deep the walk is. */
  depth = 0
  /** How many values were left out. A snapshot with a hole is not cached. */
  problems = 0
  /** The slot being written. `snapshotAt` and `jsonAt` set it before they call a field type. */
  node!: TreeNode
  key!: Key
  /** Set for the JSON that goes to the app's own backend, which needs the `writeOnly` fields too. */
  declare showsSecrets?: boolean
  /** Set for `omitDefaults`. */
  isDefault?: (node: StoreNode, field: Field) => boolean

  /** With `onProblem`, a value that cannot be written is reported and left out instead of thrown. */
  constructor(
    readonly options: ToJSONOptions = {},
    private readonly onProblem?: (error: StatekeepError, node: TreeNode, key: Key) => void,
  ) {}

  /** The snapshot of a value in a slot, through the slot's type. */
  snapshotAt(node: TreeNode, key: Key, value: Value, previous?: unknown): Json | undefined {
    const type = node.typeAt(key)
    const { depth } = this
    this.node = node
    this.key = key
    try {
      return type.snapshot ? type.snapshot(value, this, previous) : this.snapshot(value, previous)
    } catch (cause) {
      const error = errorAt(node, key, cause)
      if (!this.onProblem) throw error
      this.depth = depth
      this.problems++
      this.onProblem(error, node, key)
      return undefined
    }
  }

  /** The `toJSON` form of a value in a slot, through the slot's type. */
  jsonAt(node: TreeNode, key: Key, value: Value): unknown {
    const type = node.typeAt(key)
    this.node = node
    this.key = key
    return type.toJSON ? type.toJSON(value, this) : this.json(value)
  }

  /** The snapshot of a node or of plain data. */
  snapshot(value: Value, previous?: unknown): Json | undefined {
    return value instanceof TreeNode ? value.snapshot(this) : (copyPlain(value, this, true, previous) as Json)
  }

  /** The `toJSON` form of a node or of plain data. */
  json(value: Value): unknown {
    return value instanceof TreeNode ? value.toJSON(this) : copyPlain(value, this)
  }

  /** Stops with an error that names the slot being written. */
  abort(code: string, message: string, below: Path = []): never {
    throw new StatekeepError(
      code,
      `${placeOf(this.node, [this.node.stepAt(this.key), ...below])}: ${message}`,
    )
  }
}

/** Starts a walk that leaves out what JSON cannot carry, where a plain one would throw. */
export function lenientWriting(): Writing {
  return new Writing({}, () => {})
}
