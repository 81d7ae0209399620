// An emoji may be many UTF-16 units: a surrogate pair, with a skin tone, joined to others, or the two letters of a
// flag. An edit that covered only a part would merge into an emoji that nobody typed. The ranges are spelled out,
// and `Intl.Segmenter` is not used, since devices with different versions of Unicode must agree.

const JOINER = '\u200d'
const PICTURE = String.raw`[\u2190-\u2bff\u{1f000}-\u{1faff}]`
const FLAG_LETTER = String.raw`[\u{1f1e6}-\u{1f1ff}]`
/** A skin tone, a tag, the mark for emoji style, a keycap, or a joined picture. */
const SUFFIX = String.raw`[\u{1f3fb}-\u{1f3ff}\u{e0020}-\u{e007f}]|\ufe0f|\u20e3|${JOINER}${PICTURE}`

/** Matches each character of a text, with an emoji as one. */
export const CHARACTERS = /* @__PURE__ */ new RegExp(`(?:${FLAG_LETTER}{2}|[^])(?:${SUFFIX})*`, 'gu')

const SUFFIX_HERE = /* @__PURE__ */ new RegExp(SUFFIX, 'uy')
const FLAG_LETTER_HERE = /* @__PURE__ */ new RegExp(FLAG_LETTER, 'uy')

/** Whether a position lies inside an emoji, or inside any other surrogate pair. */
export function splitsEmoji(text: string, position: number): boolean {
  if (position <= 0 || position >= text.length || text[position] < JOINER) return false
  if ((text.codePointAt(position - 1) ?? 0) > 0xffff) return true
  if (matchesAt(SUFFIX_HERE, text, position)) return true
  if (text[position - 1] === JOINER) return position > 1 && matchesAt(SUFFIX_HERE, text, position - 1)
  if (!matchesAt(FLAG_LETTER_HERE, text, position)) return false
  // Flag letters pair up from the start of their run.
  let isInFlag = false
  for (let at = position - 2; at >= 0 && matchesAt(FLAG_LETTER_HERE, text, at); at -= 2) isInFlag = !isInFlag
  return isInFlag
}

/** How many of the units that two texts share at their start are left, if no emoji is cut. */
export function wholeHead(before: string, after: string, shared: number): number {
  let head = shared
  while (splitsEmoji(before, head) || splitsEmoji(after, head)) head--
  return head
}

/** Like `wholeHead`, for their end. */
export function wholeTail(before: string, after: string, shared: number): number {
  let tail = shared
  while (splitsEmoji(before, before.length - tail) || splitsEmoji(after, after.length - tail)) tail--
  return tail
}

function matchesAt(pattern: RegExp, text: string, position: number): boolean {
  pattern.lastIndex = position
  return pattern.test(text)
}
