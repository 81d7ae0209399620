import type { Operator } from './config.js'
import {
  fillTemplate,
  formatPlace,
  StatekeepError,
  ValidationError,
  type Issue,
  type Path,
} from './errors.js'
import { KEEP, type Field, type FieldType, type Value } from './field.js'
import { remember } from './held-values.js'
import { equalPlain, type CopySite } from './json.js'
import type { StoreNode } from './store-node.js'
import { pathOf, rootOf, type TreeNode } from './tree-node.js'

/**
 * The ways in.
 * - `json`: `fromJSON`. JSON names; transformers and checks run.
 * - `input`: `create` and `assign`. Property names; write rules hold as well.
 * - `value`: plain assignment. Nothing is transformed or checked.
 * - `default`: what a new instance holds. The input is `undefined`.
 * - `snapshot`: exact state. Only the shape is checked.
 */
export type Mode = 'json' | 'input' | 'value' | 'default' | 'snapshot'

/** Guides the reading of a stored snapshot, which has ids of its own and may be older than the code. */
export interface StoredSource {
  /** The existing nodes that a list's items stand for. */
  match(input: readonly unknown[], current: readonly Value[]): readonly Value[]
  /** Told what a list's items became; `KEEP` for one that could not be read. */
  listed(input: readonly unknown[], values: readonly Value[]): void
  /** Like `listed`, for records that are built after the reading has ended. */
  listedLater?(): StoredSource['listed']
  /** The stored ids of a list's items. */
  idsOf?(input: readonly unknown[]): readonly string[]
  /** Whether a store that has left another place waits to become one of these items, or a part of one. */
  awaits?(items: readonly unknown[]): boolean
  /** Told that a field was not stored, and got what a new instance holds. */
  missing(node: StoreNode, field: Field, fromInitializer: boolean): void
}

/** What only a user's edit of existing stores needs. It is handed in, so that other apps ship none of it. */
export interface EditRules {
  /** Sees the input for a store before any of it is written. */
  guard(node: StoreNode, input: object, reading: Reading): void
  /** Pairs the input for a list that has no primary keys with its present items. */
  match(input: readonly unknown[], current: readonly Value[], reading: Reading): Value[]
  /** Whether the input for a field comes from `update()`, so that the keys inside it count one by one. */
  isUpdate?(node: StoreNode, index: number): boolean
}

/** One walk that brings input into the tree, and the issues that it has found. */
export class Reading implements CopySite {
  /**
   * V8 forgets a hidden class when a collection finds no instance of it, and drops the optimized code
   * that relied on it. Readings are short-lived, so without this one most loads would start cold.
   */
  static readonly retainedInstance = /* @__PURE__ */ new Reading('json', '')
  /** Whether constraints are checked. */
  checks: boolean
  /** Whether a missing key leaves its field alone, as in `assign`. */
  merge = false
  /** Whether the input was parsed from text here, so that the caller holds no part of it. */
  ownsInput = false
  /** Set for a user's edit of existing stores. */
  edit: EditRules | undefined
  /** The user whom write rules are asked about. */
  operator: Operator | null | undefined
  /** With a source, what cannot be read is reported in `issues` and passed over. */
  source: StoredSource | undefined
  /** Set where input may be final: whether the value at `path` has been through its transformers already. */
  isTransformed: (() => boolean) | undefined
  /** How many stores deep the walk is. */
  depth = 0
  /** The way from `top` to the value being read. */
  readonly path: (string | number)[] = []
  readonly issues: Issue[] = []
  /** The store and field being read, and the object that the store is read from. */
  // Whoever calls a field type sets these two first, so field types may rely on them.
  node!: StoreNode
  field!: Field
  input: object | undefined
  /** The first error thrown by the user's own code. */
  cause: unknown
  /** The checks from `later`. Each gives how many issues there were when it was asked for. */
  private readonly postponed: (() => number)[] = []

  /** Paths start at `top`: a node, whose own path is put in front, or the name of a class. */
  constructor(
    public mode: Mode,
    private readonly top: TreeNode | string,
  ) {
    this.checks = mode === 'json' || mode === 'input'
  }

  /** Reads one value. Equal plain data keeps the present value, so that it notifies nobody. */
  value(type: FieldType, input: unknown, current: Value): Value {
    const value = type.read(input, current, this)
    if (this.mode === 'value') {
      // Plain assignment keeps the user's own object.
      remember(value)
      return value
    }
    if (typeof current !== 'object') return value
    return (type.equals ?? equalPlain)(current, value) ? current : value
  }

  /** Runs `read` in another mode. */
  inMode<T>(mode: Mode, read: () => T): T {
    const { mode: outer, checks } = this
    this.mode = mode
    this.checks &&= mode === 'json' || mode === 'input'
    try {
      return read()
    } finally {
      this.mode = outer
      this.checks = checks
    }
  }

  /** Records an issue at the present place. The message is a template over `context`. */
  fail(code: string, message: string, context?: Issue['context']): typeof KEEP {
    const template = this.node?.schema.config.messages?.[code] ?? message
    const path = [...this.base(), ...this.path]
    this.issues.push({ path, code, message: fillTemplate(template, context), ...(context && { context }) })
    return KEEP
  }

  /** Stops the whole reading with an error that names the present place. */
  abort(code: string, message: string, below: Path = []): never {
    const place = formatPlace(this.className, [...this.base(), ...this.path, ...below])
    throw new StatekeepError(code, `${place}: ${message}`)
  }

  /** Runs `check` at the present place once all input is in the tree, for rules that look at other values. */
  later(check: () => void): void {
    const { node, field, input } = this
    const path = [...this.path]
    const place = this.issues.length
    this.postponed.push(() => {
      Object.assign(this, { node, field, input })
      this.path.splice(0, Infinity, ...path)
      check()
      return place
    })
  }

  /** How many checks are waiting for the end. Each holds on to its store. */
  get waiting(): number {
    return this.postponed.length
  }

  /** Runs the postponed checks, and throws if anything failed. */
  finish(): void {
    if (this.postponed.length > 0) this.runPostponed()
    if (this.issues.length > 0 && !this.source) {
      throw new ValidationError(this.className, this.issues, this.cause ? { cause: this.cause } : undefined)
    }
  }

  /** What a check finds goes where it was asked for, which keeps issues in the order of fields. */
  private runPostponed(): void {
    const { issues } = this
    const places = issues.map((_, place) => place)
    for (const check of this.postponed) {
      const place = check()
      // Half a place puts a new issue in front of the one that was found next.
      while (places.length < issues.length) places.push(place - 0.5)
    }
    const rankOf = new Map(issues.map((issue, at) => [issue, places[at]]))
    issues.sort((a, b) => (rankOf.get(a) ?? 0) - (rankOf.get(b) ?? 0))
  }

  private get className(): string {
    return typeof this.top === 'string' ? this.top : (rootOf(this.top).className ?? '')
  }

  private base(): Path {
    return typeof this.top === 'string' ? [] : pathOf(this.top, this.mode === 'snapshot')
  }
}

/** Starts a reading for one field of a store, for a caller that asks the field's type itself. */
export function fieldReading(mode: Mode, node: StoreNode, field: Field): Reading {
  const reading = new Reading(mode, node)
  reading.node = node
  reading.field = field
  return reading
}
