import { openDB } from 'idb'

export async function countVisit() {
  const database = await openDB('visits', 1, {
    upgrade: (empty) => void empty.createObjectStore('visits', { autoIncrement: true }),
  })
  await database.add('visits', {})
  return database.count('visits')
}
