import type { ChangeSet } from '../changes/change-set.js'
import { beforeValues } from '../changes/edits.js'
import { subscribe } from '../changes/stream.js'
import { expiryGuards, NEVER_EXPIRE } from '../db/api/expiry-guard.js'
import { Binding, type Attempt } from '../persist/binding/index.js'
import { isJson } from '../document/check.js'
import type { RollbackLog } from '../document/part-tree.js'
import { checkChanges, type ChangeList, type Document, type DocumentState } from '../document/index.js'
import type { Loss } from '../document/losses.js'
import type { Operator } from '../store/config.js'
import { messageOf, StatekeepError, ValidationError, type Issue } from '../store/errors.js'
import { defined } from '../store/invariant.js'
import type { Schema } from '../store/schema.js'
import { StoreNode } from '../store/store-node.js'
import { pathOf, TreeNode } from '../store/tree-node.js'
import { Effects } from './effects.js'
import { MAX_ISSUES, Review } from './rules.js'
import { Tombstones } from './tombstones.js'
import { guardsCreation, Undeleting } from './undeleting.js'

/** What documents are checked against. */
export interface RuleSettings {
  readonly schema: Schema
  /** Whether a change set that makes a field invalid is rejected too. */
  readonly validate: boolean
  /** Called with the error of a rule that throws. */
  readonly report: (error: unknown) => void
}

/**
 * One document in memory as live stores of the app's classes, which takes only the changes that their
 * rules allow.
 */
export class CheckedDocument {
  readonly tombstones = new Tombstones()
  private readonly binding: Binding
  /** The values of the state as it was loaded that their fields cannot read. */
  private readonly unreadable: Issue[] = []

  constructor(
    private readonly settings: RuleSettings,
    document: Document,
  ) {
    let isLoading = true
    this.binding = new Binding(new settings.schema.Class(), {
      keepsNullItems: true,
      onProblem: ({ cause }) => {
        if (isLoading && cause instanceof ValidationError)
          this.unreadable.push(...cause.issues.slice(0, MAX_ISSUES))
      },
    })
    // Devices delete expired records, as ordinary changes.
    expiryGuards.attach(this.binding.root, NEVER_EXPIRE)
    this.binding.rebase({ origin: 'remote', base: document })
    isLoading = false
  }

  /** Why an operator may not create the whole state, if not. */
  admitAll(operator: Operator | undefined): Issue[] {
    const review = new Review(Effects.ofCreating(this.binding.root), operator, this.settings.validate)
    return this.guarded(() => {
      if (this.unreadable.length > 0) return this.unreadable
      review.checkAfter()
      return review.issues
    })
  }

  /**
   * Applies a change set from a client, or else gives the reasons against it and changes nothing. It adds
   * to `repairs` the change sets that it applied after that one, to mend what merging broke.
   */
  admit(input: unknown, operator: Operator | undefined, repairs?: ChangeList[]): Issue[] {
    let changes: ChangeList
    try {
      changes = checkChanges(input)
    } catch (error) {
      return [issueFor(error)]
    }
    const attempt = this.binding.attempt(changes)
    const undeleting = new Undeleting(this.tombstones, this.binding, operator)
    const issues = this.guarded(() => this.review(changes, attempt, operator, undeleting))
    if (issues.length > 0) {
      attempt.undo()
      return issues
    }
    attempt.keep()
    undeleting.keep()
    if (!repairs) return []
    for (const repair of attempt.repairs) {
      const isAdmitted = this.admitRepair(repair, operator)
      if (isAdmitted) repairs.push(repair)
      // The repairs after a removal only mend what it breaks.
      if (!isAdmitted && repair[0].op !== 'move') break
    }
    return []
  }

  /**
   * Whether a change set from a client would lose a change of its own, or a value that its writer has
   * not seen.
   */
  conflictsWith(input: unknown): boolean {
    let changes: ChangeList
    try {
      changes = checkChanges(input)
    } catch {
      // `admit` gives the reason.
      return false
    }
    const { document } = this.binding
    const rollbackLog: RollbackLog = []
    const losses: Loss[] = []
    document.journal = rollbackLog
    const missed = document.apply(changes, losses)
    document.rollBack(rollbackLog)
    return losses.length > 0 || missed.some(({ op }) => op !== 'fill')
  }

  /** Applies change sets that another server has admitted. */
  follow(settled: readonly ChangeList[]): void {
    this.binding.rebase({ origin: 'remote', settled })
  }

  /** The document as a snapshot stores it. */
  state(): DocumentState {
    return this.binding.document.toState()
  }

  /** Lets go of the live stores. */
  dispose(): void {
    this.binding.dispose()
  }

  /**
   * A record that goes back to its list is nobody's write. Any other repair follows from what a client
   * sent.
   */
  private admitRepair(repair: ChangeList, operator: Operator | undefined): boolean {
    const returnsRecord = repair[0].op === 'insert' || repair[0].op === 'fill'
    if (!returnsRecord) return this.admit(repair, operator).length === 0
    this.follow([repair])
    return true
  }

  /**
   * The reasons against a change set that has just been applied. It may take the change set back to
   * find them.
   */
  private review(
    changes: ChangeList,
    attempt: Attempt,
    operator: Operator | undefined,
    undeleting: Undeleting,
  ): Issue[] {
    if (attempt.issues.length > 0) return attempt.issues.slice(0, MAX_ISSUES)
    this.checkDepth(changes)
    const { changeSet } = attempt
    const filling = changes.every((change) => change.op === 'fill' && !change.over)
    const lostKey = filling ? undefined : removedPrimaryKey(attempt)
    if (lostKey) return [lostKey]

    const effects = Effects.of(changeSet, attempt.unclaimed, filling)
    const review = new Review(effects, operator, this.settings.validate, undeleting)
    review.checkAfter()
    const needsSecondPass = review.needsCheckBefore || (changeSet && deletesGuardedRecord(changeSet))
    if (needsSecondPass) review.checkBefore(this.binding.root, this.takeBack(attempt))
    return review.issues
  }

  /** Undoes an attempt, and gives the nodes that this brings back: those that it had deleted. */
  private takeBack(attempt: Attempt): TreeNode[] {
    let restored: TreeNode[] = []
    const stop = subscribe(this.binding.root, (undone) => {
      restored = Effects.of(undone).created
    })
    try {
      attempt.undo()
    } finally {
      stop()
    }
    return restored
  }

  /** A change is within the limit on its own, but moves can stack what no field reads ever deeper. */
  private checkDepth(changes: ChangeList): void {
    const { document } = this.binding
    for (const change of changes) {
      const nests = change.op === 'move' ? change.from : 'value' in change && typeof change.value === 'object'
      const part = nests && document.find(change.path)
      if (!part) continue
      const depth = defined(document.pathOf(part), 'a path to a part that was found').length
      // This throws an error with the code `limit` if the part now lies too deep.
      isJson(part.json(), depth)
    }
  }

  /** A rule that throws rejects its change set. Answering 500 would jam the client's queue for good. */
  private guarded(check: () => Issue[]): Issue[] {
    try {
      return asJson(check())
    } catch (error) {
      if (error instanceof StatekeepError && error.code === 'limit') return [issueFor(error)]
      this.settings.report(error)
      return [
        { path: [], code: 'forbidden', message: "could not be checked: one of the server's rules failed" },
      ]
    }
  }
}

/** A live record keeps a primary key that its JSON has lost, but each later load would make up another. */
function removedPrimaryKey({ gaps, changeSet }: Attempt): Issue | undefined {
  for (const [node, { type, name }] of gaps) {
    const isNew = changeSet?.wasInside(node) === false
    if (!type.primary || isNew) continue
    return {
      path: [...pathOf(node), name],
      code: 'forbidden',
      message: 'is the primary key, and cannot be removed',
    }
  }
  return undefined
}

/** Whether a change set deletes a record that has a rule for that, or that needs a tombstone. */
function deletesGuardedRecord(changeSet: ChangeSet): boolean {
  const isGuarded = (value: unknown): boolean => {
    if (!(value instanceof TreeNode) || changeSet.isInside(value)) return false
    if (value instanceof StoreNode && (value.schema.config.canDelete || guardsCreation(value.schema)))
      return true
    return [...value.entries()].some(([, child]) => isGuarded(child))
  }
  // A record that left before its parent did shows only among the departed edits.
  return [...changeSet.edits, ...changeSet.departed].some((edit) => beforeValues(edit).some(isGuarded))
}

/** The context of an issue may hold a limit of any type. */
function asJson(issues: Issue[]): Issue[] {
  const asText = (_: string, value: unknown) =>
    typeof value === 'bigint' || value instanceof RegExp ? String(value) : value
  return issues.length > 0 ? (JSON.parse(JSON.stringify(issues, asText)) as Issue[]) : issues
}

function issueFor(error: unknown): Issue {
  const isLimit = error instanceof StatekeepError && error.code === 'limit'
  return { path: [], code: isLimit ? 'limit' : 'type', message: messageOf(error) }
}
