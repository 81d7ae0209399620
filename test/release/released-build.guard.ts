import { autorun, runInAction } from 'mobx'
import { expect, onTestFinished, test } from 'vitest'
import { Store, types } from '../../src/index.js'
import { memoryStorage, persist } from '../../src/persist.js'
import { loadRelease } from './released-build.js'

test("the released build runs beside today's source, on one storage and a MobX of its own", async () => {
  const released = await loadRelease()
  expect(released.Store).not.toBe(Store)

  class OldNote extends released.Store.with({ words: released.types.listOf(released.types.str) }) {}
  class NewNote extends Store.with({ words: types.listOf(types.str) }) {}
  const storage = memoryStorage()
  const oldNote = OldNote.create({ words: ['old'] })
  const oldSaved = released.persist(oldNote, { name: 'note', storage })
  onTestFinished(() => oldSaved.dispose())
  await oldSaved.flush()

  const newNote = new NewNote()
  const newSaved = persist(newNote, { name: 'note', storage })
  onTestFinished(() => newSaved.dispose())
  await newSaved.ready
  newNote.words.push('new')
  await expect.poll(() => [...oldNote.words]).toEqual(['old', 'new'])

  // A batch of today's MobX does not hold back the reactions of the released one.
  const seen: string[] = []
  onTestFinished(released.mobx.autorun(() => seen.push(`released ${oldNote.words.length}`)))
  onTestFinished(autorun(() => seen.push(`today ${newNote.words.length}`)))
  runInAction(() => {
    newNote.words.pop()
    oldNote.words.pop()
    seen.push('end of batch')
  })
  expect(seen).toEqual(['released 2', 'today 2', 'released 1', 'end of batch', 'today 1'])
})
