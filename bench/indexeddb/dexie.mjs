import { Dexie } from 'dexie'
import { workload } from './workload.mjs'

function connect(name) {
  const database = new Dexie(name)
  database.version(1).stores({ tasks: 'id' })
  return database
}

const face = (database, rows) => ({
  records: () => rows,
  setTitle: (index, title) => database.tasks.update(`task-${index}`, { title }),
  close: () => database.close(),
})

export const { save, load, edit } = workload({
  prepare: (name, records) => async () => {
    const database = connect(name)
    await database.tasks.bulkAdd(records)
    return face(database, records)
  },
  async open(name) {
    const database = connect(name)
    return face(database, await database.tasks.toArray())
  },
})
