import Dexie from 'dexie'
import { measure } from './workload.mjs'

export function run(workload) {
  let database
  const subject = {
    async reopen() {
      database?.close()
      database = new Dexie(workload.label)
      database.version(1).stores({ photos: 'id' })
      await database.open()
    },
    store: (rows) => database.photos.bulkPut(rows.map(({ id, file }) => ({ id, file }))),
    read: async (id) => (await database.photos.get(id)).file,
  }
  return measure(subject, workload)
}
