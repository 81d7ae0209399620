// One change set can be tens of megabytes, and `JSON.parse` cannot pause. So long text is cut between the
// members of its lists and objects, and `JSON.parse` is given a run of them at a time.
import type { Steps } from '../../db/values/steps.js'
import { setKey } from '../../store/json.js'

/** About how many characters one step parses. */
const RUN_LENGTH = 100_000
/** Each level of long containers scans a run again, so text that has more is parsed in one go. */
const MOST_LEVELS = 32

const QUOTE = 0x22
const COMMA = 0x2c
const BACKSLASH = 0x5c
const OPEN_LIST = 0x5b
const CLOSE_LIST = 0x5d
const OPEN_OBJECT = 0x7b
const CLOSE_OBJECT = 0x7d

/** Gives what `JSON.parse` gives, and throws where it throws. */
export function* parseInSteps(text: string, runLength = RUN_LENGTH): Steps<unknown> {
  if (text.length > runLength && opensAt(text, 0)) {
    try {
      const [value, end] = yield* parseContainer(text, 0, runLength, 0)
      if (end === text.length) return value
    } catch {
      // It is damaged, or not laid out as `JSON.stringify` does it. The engine's parser decides which.
    }
  }
  return JSON.parse(text) as unknown
}

/** Parses the list or object that opens at `start`. It also gives the position after it. */
function* parseContainer(
  text: string,
  start: number,
  runLength: number,
  level: number,
): Steps<[value: object, end: number]> {
  const open = text[start]
  const close = open === '[' ? ']' : '}'
  const container = open === '[' ? [] : {}
  let end = start
  do {
    const from = end + 1
    end = endOfRun(text, from, from + runLength)
    const members = text.slice(from, end)
    if (opensAt(text, end)) {
      if (level === MOST_LEVELS) throw new RangeError('Too many levels')
      // Null stands in for the long value, so that what comes before it is checked.
      const run = JSON.parse(`${open}${members}null${close}`) as object
      const [value, after] = yield* parseContainer(text, end, runLength, level + 1)
      setKey(run, Object.keys(run)[0], value)
      addMembers(container, run)
      end = after
    } else {
      if (!members.trim()) throw new SyntaxError('A member is missing')
      addMembers(container, JSON.parse(open + members + close) as object)
      yield end / text.length
    }
  } while (text[end] === ',')
  if (text[end] !== close) throw new SyntaxError('A container does not close')
  return [container, end + 1]
}

/**
 * The position of the comma or bracket that ends a run of members, near `limit`.
 * If the first member is a container that reaches past that, it is the position where that one opens.
 */
function endOfRun(text: string, from: number, limit: number): number {
  let depth = 0
  let lastComma: number | undefined
  let lastOpening = from
  for (let at = from; at < text.length; at++) {
    if (at > limit && (depth > 0 || lastComma)) return lastComma ?? lastOpening
    const code = text.charCodeAt(at)
    if (code === QUOTE) {
      at = endOfString(text, at)
    } else if (code === COMMA) {
      if (depth === 0) lastComma = at
    } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
      if (depth === 0) lastOpening = at
      depth++
    } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
      if (depth === 0) return at
      depth--
    }
  }
  return text.length
}

/** The position of the quote that ends the string that opens at `start`. */
function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0
    while (text.charCodeAt(at - 1 - backslashes) === BACKSLASH) backslashes++
    if (backslashes % 2 === 0) return at
  }
  return text.length
}

function opensAt(text: string, at: number): boolean {
  return text[at] === '[' || text[at] === '{'
}

function addMembers(container: object, run: object): void {
  if (Array.isArray(container)) for (const item of run as unknown[]) container.push(item)
  else for (const [key, value] of Object.entries(run)) setKey(container, key, value)
}
