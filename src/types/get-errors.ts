import { createAtom, type IAtom } from 'mobx'
import { currentWrite } from '../store/current-write.js'
import { fillTemplate, ValidationError, type Issue } from '../store/errors.js'
import { nodeOf, requireNode } from '../store/instance.js'
import { equalPlain, getKey } from '../store/json.js'
import { isTracking } from '../store/mobx-internals.js'
import { StoreNode } from '../store/store-node.js'
import { nodesFrom } from '../store/tree-node.js'
import { IssueWatch } from './issue-watch.js'
import { clashesOf, issuesBelow } from './issues.js'

/** A store's watch lives for as long as a reaction observes its atom. */
interface Observed {
  readonly atom: IAtom
  watch?: IssueWatch
  last?: Issue[]
}

const observed = new WeakMap<StoreNode, Observed>()

function observe(node: StoreNode): Observed {
  const state: Observed = observed.get(node) ?? {
    atom: createAtom(
      'errors',
      () => {
        state.watch = new IssueWatch(node, state.atom)
      },
      () => {
        state.watch?.dispose()
        state.watch = undefined
        state.last = undefined
      },
    ),
  }
  observed.set(node, state)
  state.atom.reportObserved()
  return state
}

/** Makes the running computed depend on the whole tree. One that no reaction observes, as inside an action, has no watch. */
function observeAll(top: StoreNode): void {
  for (const node of nodesFrom(top, 'suspect')) {
    node.observeDeeply()
    if (!(node instanceof StoreNode)) continue
    for (const { type, index } of node.schema.fields) {
      if (type.transient) node.observe(index)
    }
  }
}

function findIssues(this: object): Issue[] {
  const node = nodeOf(this)
  const state = isTracking() && !currentWrite.deferred ? observe(node) : undefined
  if (state && !state.watch) observeAll(node)
  const issues = [...(state?.watch?.read() ?? issuesBelow(node)), ...clashesOf(node)]
  if (!state?.watch) return issues
  // The same array wakes no reader.
  if (!state.last || !equalPlain(issues, state.last)) state.last = issues
  return state.last
}

/**
 * The issues of a store and everything below it. While a reaction observes them, an edit checks
 * only what it touched, and wakes the reaction only if they change.
 *
 * @example
 * ```ts
 * import { getErrors, Store, types } from 'statekeep'
 *
 * class User extends Store.with({ email: types.str.email }) {}
 * const user = User.create({})
 * user.email = 'nobody'
 * getErrors(user)[0].message // => 'must be an email address'
 * ```
 */
export function getErrors(store: object): readonly Issue[] {
  return requireNode(store).cachedWhileObserved(findIssues)
}

function hasNoIssues(this: object): boolean {
  return getErrors(this).length === 0
}

/**
 * Whether `getErrors` is empty. Observable.
 *
 * @example
 * ```ts
 * import { isValid, Store, types } from 'statekeep'
 *
 * class Item extends Store.with({ count: types.int.min(1) }) {}
 * const item = Item.create({ count: 1 })
 * item.count = 0
 * isValid(item) // => false
 * ```
 */
export function isValid(store: object): boolean {
  return requireNode(store).cachedWhileObserved(hasNoIssues)
}

/**
 * Throws a `ValidationError` with the store's issues, if it has any.
 *
 * @example
 * ```ts
 * import { Store, types, validate } from 'statekeep'
 *
 * class Item extends Store.with({ count: types.int.min(1) }) {}
 * const item = Item.create({ count: 1 })
 * item.count = 0
 * validate(item) // throws a ValidationError
 * ```
 */
export function validate(store: object): void {
  const issues = getErrors(store)
  if (issues.length > 0) throw new ValidationError(requireNode(store).className, [...issues])
}

/**
 * Copies of the issues with the messages replaced by code, for example to translate them.
 *
 * @example
 * ```ts
 * import { formatIssues, getErrors, Store, types } from 'statekeep'
 *
 * class Item extends Store.with({ count: types.int.min(1) }) {}
 * const item = Item.create({})
 * item.count = 0
 * formatIssues(getErrors(item), { min: 'mindestens {limit}' })[0].message // => 'mindestens 1'
 * ```
 */
export function formatIssues(
  issues: readonly Issue[],
  messages: Readonly<Record<string, string>> = {},
): Issue[] {
  return issues.map((issue) => {
    const template = getKey(messages, issue.code) as string | undefined
    return {
      ...issue,
      message: template === undefined ? issue.message : fillTemplate(template, issue.context),
    }
  })
}
