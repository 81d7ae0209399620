import Dexie from 'dexie'
import { collectionOf, Store, types } from 'statekeep'
import { fileField } from 'statekeep/files'
import { persist } from 'statekeep/persist'
import { measure } from './workload.mjs'

class Photo extends Store.with({ id: types.id, file: fileField() }) {}
class Album extends Store.with({ photos: collectionOf(Photo) }) {}

function statekeep(name) {
  let album, saved
  return {
    async reopen() {
      await saved?.dispose()
      album = new Album()
      saved = persist(album, { name })
      await saved.ready
    },
    store(rows) {
      album.photos.addAll(rows.map(({ id, file }) => ({ id, file })))
      return saved.flush()
    },
    read: (id) => album.photos.get(id).file.blob(),
  }
}

/** `prepare` gives what is stored for a File. */
function dexie(name, prepare = (file) => file) {
  let database
  return {
    async reopen() {
      database?.close()
      database = new Dexie(name)
      database.version(1).stores({ photos: 'id' })
      await database.open()
    },
    store: (rows) => database.photos.bulkPut(rows.map(({ id, file }) => ({ id, file: prepare(file) }))),
    read: async (id) => (await database.photos.get(id)).file,
  }
}

const SUBJECTS = {
  Statekeep: statekeep,
  Dexie: dexie,
  // Chromium stores a large Blob faster than a File. Statekeep makes use of that, and an app on Dexie can too.
  'Dexie, as Blobs': (name) => dexie(`${name} as Blobs`, (file) => new Blob([file], { type: file.type })),
}

export function run(names, workload) {
  return measure(
    names.map((name) => SUBJECTS[name](workload.label)),
    workload,
  )
}
