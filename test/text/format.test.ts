import { expect, test } from 'vitest'
import { Deletions } from '../../src/text/deletions.js'
import { DigitReader, DigitWriter } from '../../src/text/digits.js'
import { isReadable, SEED } from '../../src/text/format.js'
import { UpdateLog } from '../../src/text/update-log.js'
import { spliced } from './support.js'

function random(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1)
  return (limit: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * limit)
  }
}

/** Makes a few edits of a stored text as a new writer, and gives the updates. */
function typeIn(stored, below) {
  const log = new UpdateLog(stored)
  const editor = { deletions: new Deletions(), isUndo: false, lineage: {} }
  const updates = Array.from({ length: 1 + below(6) }, () => {
    const at = below(log.text.length + 1)
    const removed = below(2) * below(Math.min(4, log.text.length - at + 1))
    const text = 'abcdefghij:'.slice(below(11)).slice(0, below(4))
    return log.edit([{ at, removed, text }], spliced(log.text, at, removed, text), editor)
  })
  return Object.fromEntries(updates)
}

/** A text that writers have edited from various of its earlier states, with those states. */
function history(below, rejects: boolean) {
  const states = [{ [SEED]: 'Milk and eggs' }]
  for (let round = 0; round < 12; round++) {
    const updates = typeIn(states[below(states.length)], below)
    if (rejects && below(3) === 0) delete updates[Object.keys(updates)[0]]
    states.push({ ...states.at(-1)!, ...updates })
  }
  return states
}

test('numbers of every size come back', () => {
  const numbers = [0, 31, 32, 1023, 1024, 2 ** 32 - 1, 2 ** 50 - 1]
  const writer = new DigitWriter()
  for (const number of numbers) writer.number(number)
  const reader = new DigitReader(`${writer.digits}:`)
  expect(numbers.map(() => reader.number())).toEqual(numbers)
  expect(reader.isAtEnd).toBe(true)
  for (const bad of ['', 'g', ':', 'é', 'ggggggggggA']) {
    expect(() => new DigitReader(bad).number()).toThrow(RangeError)
  }
})

test('stored updates and squashes stay readable', () => {
  const squash = { [SEED]: '', '=1wdd7ut': 'BCE_y78m3CAAASB5rw_lkBAB_y78m3CD:Milk!' }
  expect(new UpdateLog(squash).requireReplica().toString()).toBe('Milk!')
  expect(new UpdateLog({ [SEED]: 'Milk', '~k2x9q1.1': 'A_y78m3CAEEB_y78m3CDA:!' }).text).toBe('Milk!')
})

test('a late update merges into a squash as it does into the updates that were squashed', () => {
  for (let seed = 1; seed <= 100; seed++) {
    const below = random(seed)
    const states = history(below, false)
    const whole = states.at(-1)!
    const { stored } = new UpdateLog(whole).squash()
    const late = typeIn(states[below(states.length)], below)
    expect(new UpdateLog({ ...stored, ...late }).text).toBe(new UpdateLog({ ...whole, ...late }).text)
  }
})

test('a squash that is loaded has the same runs, also with rejected updates', () => {
  const byId = (log) => log.requireReplica().runs.sort((a, b) => a.client - b.client || a.clock - b.clock)
  for (let seed = 1; seed <= 100; seed++) {
    const log = new UpdateLog(history(random(seed), true).at(-1)!)
    const loaded = new UpdateLog(log.squash().stored)
    expect(byId(loaded)).toEqual(byId(log))
    expect(loaded.requireReplica().toString()).toBe(log.text)
  }
})

test('a damaged part is either refused by the quick check, or merges without an error', () => {
  const outcomes = new Set()
  for (let seed = 1; seed <= 300; seed++) {
    const below = random(seed)
    const states = history(below, false)
    const stored = { ...new UpdateLog(states.at(-1)!).squash().stored, ...typeIn(states[3], below) }
    const key = Object.keys(stored)[1 + below(2)]
    stored[key] = spliced(stored[key], below(stored[key].length), below(2), 'ABCEQg_:'[below(8)])
    const merge = () => new UpdateLog(stored).requireReplica()
    outcomes.add(isReadable(stored))
    if (isReadable(stored)) merge()
    else expect(merge).toThrow(`cannot be read, under "${key}"`)
  }
  expect(outcomes.size).toBe(2)
})
