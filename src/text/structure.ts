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

  return toBase64(countZeros(state))
}

/** Loads a structure and its characters into an empty document. It throws if the two do not fit. */
export function readStructure(doc: Y.Doc, text: Y.Text, structure: string, characters: string): void {
  Y.applyUpdateV2(doc, expandZeros(fromBase64(structure)))

  let used = 0
  for (const content of contentsOf(text)) {
    content.str = characters.slice(used, used + content.str.length)
    used += content.str.length
  }
  if (used !== characters.length || text.length !== used)
    throw new Error('is merged text whose squashed updates do not fit their text')
}

/** Writes each run of zeros as one zero and its length. */
function countZeros(bytes: Uint8Array): Uint8Array {
  const counted: number[] = []
  let at = 0
  while (at < bytes.length) {
    const byte = bytes[at]
    let run = 1
    while (byte === 0 && run < LONGEST_RUN && bytes[at + run] === 0) run++
    counted.push(byte)
    if (byte === 0) counted.push(run)
    at += run
  }
  return Uint8Array.from(counted)
}

/** The way back from `countZeros`. */
function expandZeros(counted: Uint8Array): Uint8Array {
  const bytes: number[] = []
  let at = 0
  while (at < counted.length) {
    const byte = counted[at]
    const run = byte === 0 ? counted[at + 1] : 1
    for (let count = 0; count < run; count++) bytes.push(byte)
    at += byte === 0 ? 2 : 1
  }
  return Uint8Array.from(bytes)
}

/** The runs of characters that are not deleted, in order. */
function contentsOf(text: Y.Text): Y.ContentString[] {
  const contents = []
  for (let item = text._start; item; item = item.right) {
    if (!item.deleted && item.content instanceof Y.ContentString) contents.push(item.content)
  }
  return contents
}
