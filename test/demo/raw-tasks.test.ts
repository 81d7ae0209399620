import { getSnapshot } from 'statekeep'
import { storedFile } from 'statekeep/files'
import { memoryStorage, persist } from 'statekeep/persist'
import { expect, test } from 'vitest'
import { generateTasks } from '../../demo/model/generate.js'
import { Tracker } from '../../demo/model/tracker.js'
import { collectionNodeOf } from '../../src/db/api/collection.js'

test('loading and searching build no task, also where it has a description and a file', async () => {
  const options = { name: 'tracker', storage: memoryStorage() }
  const first = new Tracker()
  const saving = persist(first, options)
  await saving.ready
  for await (const count of generateTasks(first, 1000)) expect(count).toBe(1000)
  const [task] = first.tasks
  task.notes = 'A zebra'
  await saving.flush()
  task.notes += ' crossing'
  task.attachments.push(storedFile(new File(['stripes'], 'zebra.txt')))
  await saving.dispose()

  const loaded = new Tracker()
  const saved = persist(loaded, options)
  await saved.ready
  expect(loaded.tasks.find({ $text: { $search: 'zebra crossing' } }).count()).toBe(1)
  expect(collectionNodeOf(loaded.tasks).rawCount).toBe(1000)
  expect(getSnapshot(loaded)).toEqual(getSnapshot(first))
  await saved.dispose()
})
