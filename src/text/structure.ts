// A squash holds its text as a plain string, so that it can be read without Yjs. To store the text only
// once, its Yjs state has a zero in place of each character, and runs of zeros are counted.

import * as Y from 'yjs'
import { fromBase64, toBase64 } from '../types/data/base64.js'

/** The most zeros that one count stands for. */
const LONGEST_RUN = 255

/** The state of a text's document without the characters, as base64. */
export function writeStructure(doc: Y.Doc, text: Y.Text): string {
  const contents = contentsOf(text)
  const strings = contents.map(({ str }) => str)
  for (const content of contents) content.str = '\0'.repeat(content.str.length)
  const state = Y.encodeStateAsUpdateV2(doc)
  for (const [index, content] of contents.entries()) content.str = strings[index]

  const bytes: number[] = []
  for (let at = 0; at < state.length;) {
    const byte = state[at]
    let run = 1
    while (byte === 0 && run < LONGEST_RUN && state[at + run] === 0) run++
    if (byte === 0) bytes.push(0, run)
    else bytes.push(byte)
    at += run
  }
  return toBase64(Uint8Array.from(bytes))
}

/** Loads a structure and its characters into an empty document. It throws if the two do not fit. */
export function readStructure(doc: Y.Doc, text: Y.Text, structure: string, characters: string): void {
  const bytes = fromBase64(structure)
  let length = 0
  for (let at = 0; at < bytes.length; at++) length += bytes[at] === 0 ? bytes[++at] : 1
  const state = new Uint8Array(length)
  let filled = 0
  for (let at = 0; at < bytes.length; at++) {
    state[filled] = bytes[at]
    filled += bytes[at] === 0 ? bytes[++at] : 1
  }
  Y.applyUpdateV2(doc, state)

  let used = 0
  for (const content of contentsOf(text)) {
    content.str = characters.slice(used, used + content.str.length)
    used += content.str.length
  }
  if (used !== characters.length || text.length !== used)
    throw new Error('is merged text whose squashed updates do not fit their text')
}

/** The runs of characters that are not deleted, in order. */
function contentsOf(text: Y.Text): Y.ContentString[] {
  const contents = []
  for (let item = text._start; item; item = item.right) {
    if (!item.deleted && item.content instanceof Y.ContentString) contents.push(item.content)
  }
  return contents
}
