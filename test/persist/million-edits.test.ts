import { memoryStorage } from 'statekeep/persist'
import { expect, test } from 'vitest'
import { dump, open } from './support/notes.js'

test('a million edits leave the log bounded', async () => {
  const storage = memoryStorage()
  const { app, saved } = await open(storage)
  let largest = 0
  for (let edit = 1; edit <= 1_000_000; edit++) {
    app.theme = edit
    if (edit % 500 > 0) continue
    await saved.flush()
    const { rows, chunks } = await dump(storage)
    largest = Math.max(largest, [...rows.flat(), ...chunks].join('').length)
  }
  expect(largest).toBeLessThan(200_000)
  expect((await open(storage)).app.theme).toBe(1_000_000)
})
