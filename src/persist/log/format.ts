// What is stored, in format 1. docs/storage-format.md describes it; stored data must open for ever.
import { asPart, runAtOnce, type Steps } from '../../db/values/steps.js'
import { isRecord } from '../../store/json.js'
import type { ConflictsEntry, StoredConflicts } from '../conflicts/conflict.js'
import { checkChanges, checkState, type ChangeList } from '../../document/index.js'
import { persistError } from '../storage/errors.js'
import type { Ledger, PullEntry, SyncEntry } from './ledger.js'
import { parseInSteps } from './parse-in-steps.js'

/** The version of the stored format, as opposed to the app's. */
export const FORMAT = 1

const CHECKS_PER_STEP = 500
/** About how much of the time to read a long row goes into parsing, as opposed to checking. */
const PARSING_SHARE = 0.8

/** Says which shelf holds the document, and which rows of the log come after it. */
export interface Header {
  readonly format: number
  /** The app version of the document. */
  readonly version: number
  /** Changes when the data is erased. Rows of another epoch do not count. */
  readonly epoch: string
  /** Changes when the document is no longer what the log so far amounts to, so that every tab loads it. */
  readonly revision: string
  /** Empty for a document that holds nothing. */
  readonly shelf: string
  /** The last position of the log that the shelf includes. */
  readonly through: number
  readonly retired: readonly Retired[]
  /** The shelf holds what `clear()` put there, and so nothing of the user's. */
  readonly cleared?: true
  /** The last shelf that was written with its conflicts. Released code keeps this key, and drops the conflicts. */
  readonly conflictsIn?: string
  /** `clear()` has detached a remote, and nobody has signed in since. */
  readonly detached?: true
  /** If a sign-in began this epoch: the one before, whose data it has kept. */
  readonly continues?: string
}

/** The document as it was before a migration. The edits that older tabs hand over apply to it. */
export interface Retired {
  readonly version: number
  readonly shelf: string
  /** When it may be deleted. */
  readonly until: number
}

/** The last chunk of a shelf. */
export interface Notes {
  /** How many chunks come before. */
  readonly chunks: number
  /** The last counter of each recent tab. */
  readonly writers: readonly (readonly [tab: string, counter: number])[]
  /** The texts of damaged rows and chunks. */
  readonly setAside: readonly string[]
  readonly ledger?: Ledger
  readonly conflicts?: StoredConflicts
}

/** A change set, something that happened with the remote or to the list of conflicts, or the start of syncing. */
export interface LogEntry {
  readonly changes?: ChangeList
  readonly label?: string
  readonly sync?: SyncEntry | ConflictsEntry
  readonly ledger?: Ledger
}

/** One record of the log. A tab numbers its entries from 1, so that a repeated write counts once. */
export interface EntryRow {
  readonly epoch: string
  readonly version: number
  readonly tab: string
  /** How many of its entries the tab knew to be in the log. */
  readonly seen: number
  /** The counter of the first entry. */
  readonly from: number
  readonly entries: readonly LogEntry[]
}

/** Parses stored text. It gives nothing unless the value passes `test`, which may also throw. */
export function parseIfValid<T>(text: string, test: (value: T) => unknown): T | undefined {
  try {
    const value = JSON.parse(text) as T
    return test(value) ? value : undefined
  } catch {
    return undefined
  }
}

const areCounts = (...values: number[]) => values.every((value) => Number.isSafeInteger(value) && value >= 0)
const areTexts = (...values: string[]) => values.every((value) => typeof value === 'string')

/** Throws if the header is damaged, or of a later format. */
export function parseHeader(text: string, name: string): Header {
  const header = parseIfValid<Header>(text, (value) => value.format > FORMAT || isHeader(value))
  if (!header) throw persistError('damaged', name)
  if (header.format > FORMAT) throw persistError('outdated', name)
  return header
}

// The checks below are given unchecked JSON. They may throw, which counts as a no.

function isHeader({ format, version, through, epoch, revision, shelf, retired }: Header): boolean {
  return (
    areCounts(format, version, through) &&
    areTexts(epoch, revision, shelf) &&
    retired.every((each) => areTexts(each.shelf))
  )
}

function changeSetsOfLedger({ outbox, rejected }: Ledger): ChangeList[] {
  return [...outbox, ...rejected].map(({ changes }) => changes)
}

function changeSetsOfEntry({ changes, sync, ledger }: LogEntry): unknown[] {
  if (sync?.kind === 'pull') return changeSetsOfPull(sync)
  if (ledger) return changeSetsOfLedger(ledger)
  return isRecord(sync) ? [] : [changes]
}

function changeSetsOfPull({ state, changeSets, merged, rejected }: PullEntry): unknown[] {
  if (state) checkState(state, true)
  if (!Array.isArray(rejected)) throw new TypeError('A pull lacks its rejections')
  return [...changeSets, ...(merged ?? [])].map(({ changes }) => changes)
}

/** Like `parseIfValid`, for text that may be long. `changeSetsOf` checks all but the change sets, and gives those. */
function* parseWithChanges<T>(
  text: string,
  changeSetsOf: (value: T) => unknown[] | false,
): Steps<T | undefined> {
  try {
    const value = (yield* asPart(parseInSteps(text), 0, PARSING_SHARE)) as T
    const changeSets = changeSetsOf(value)
    if (!changeSets) return undefined
    for (const changes of changeSets) {
      if (!Array.isArray(changes)) return undefined
      for (let at = 0; at < changes.length; at += CHECKS_PER_STEP) {
        checkChanges(changes.slice(at, at + CHECKS_PER_STEP), true)
        yield PARSING_SHARE + ((1 - PARSING_SHARE) * at) / changes.length
      }
    }
    return value
  } catch {
    return undefined
  }
}

/** Parses a row of the log. It gives nothing for a damaged one. */
export function parseRowInSteps(text: string): Steps<EntryRow | undefined> {
  return parseWithChanges<EntryRow>(
    text,
    ({ epoch, version, tab, seen, from, entries }) =>
      areTexts(epoch, tab) && areCounts(version, seen, from) && entries.flatMap(changeSetsOfEntry),
  )
}

/** Like `parseRowInSteps`, without a pause. */
export function parseRow(text: string): EntryRow | undefined {
  return runAtOnce(parseRowInSteps(text))
}

/** Parses the last chunk of a shelf. It gives nothing for any other chunk, or a damaged one. */
export function parseNotes(text: string): Steps<Notes | undefined> {
  return parseWithChanges<Notes>(
    text,
    ({ writers, setAside, ledger }) =>
      writers.every(([tab]) => areTexts(tab)) &&
      Array.isArray(setAside) &&
      (ledger ? changeSetsOfLedger(ledger) : []),
  )
}
