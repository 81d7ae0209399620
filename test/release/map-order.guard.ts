import { expect, onTestFinished, test } from 'vitest'
import { Store, types } from '../../src/index.js'
import { memoryStorage, persist } from '../../src/persist.js'
import { loadRelease } from './released-build.js'

test('a released tab passes over the order of a map, and has the same entries', async () => {
  const released = await loadRelease()
  class OldTable extends released.Store.with({ widths: released.types.dictOf(released.types.int) }) {}
  class NewTable extends Store.with({ widths: types.dictOf(types.int) }) {}
  const problems: unknown[] = []
  const report = (problem: unknown) => void problems.push(problem)
  const options = { name: 'table', storage: memoryStorage(), onError: report, onConflict: report }
  const widths = (...keys: string[]) => new Map(keys.map((key) => [key, key.charCodeAt(0)]))

  const newTable = NewTable.create({ widths: widths('9', 'a', '1') })
  const newSaved = persist(newTable, options)
  onTestFinished(() => newSaved.dispose())
  await newSaved.flush()
  const oldTable = new OldTable()
  const oldSaved = released.persist(oldTable, options)
  onTestFinished(() => oldSaved.dispose())
  await oldSaved.ready
  expect(new Map(oldTable.widths)).toEqual(widths('9', 'a', '1'))

  newTable.widths.replace(widths('b', '1', 'a', '9'))
  await expect.poll(() => new Map(oldTable.widths)).toEqual(widths('b', '1', 'a', '9'))
  oldTable.widths.set('0', 0)
  await expect.poll(() => [...newTable.widths.keys()]).toEqual(['b', '1', 'a', '9', '0'])

  await oldSaved.import(await newSaved.export())
  expect(oldTable.toJSON()).toEqual(newTable.toJSON())
  expect(problems).toEqual([])
})
