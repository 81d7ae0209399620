import { IndexeddbPersistence } from 'y-indexeddb'
import * as Y from 'yjs'
import { workload } from './workload.mjs'

export const { type, load } = workload(async () => {
  const doc = new Y.Doc()
  const text = doc.getText()
  const persistence = new IndexeddbPersistence('note', doc)
  await persistence.whenSynced

  // y-indexeddb does not say when an update is committed.
  const { db } = persistence
  const start = db.transaction.bind(db)
  let latest
  db.transaction = (...given) => (latest = start(...given))
  return {
    text: () => text.toJSON(),
    edit(patches) {
      doc.transact(() => {
        for (const [position, deleted, inserted] of patches) {
          text.delete(position, deleted)
          text.insert(position, inserted)
        }
      })
      return new Promise((resolve) => latest.addEventListener('complete', resolve))
    },
    close: () => persistence.destroy(),
  }
})
