import { collectionOf, Store, types } from 'statekeep'
import { fileField } from 'statekeep/files'
import { persist } from 'statekeep/persist'
import { measure } from './workload.mjs'

class Photo extends Store.with({ id: types.id, file: fileField() }) {}
class Album extends Store.with({ photos: collectionOf(Photo) }) {}

export function run(workload) {
  let album, saved
  const subject = {
    async reopen() {
      await saved?.dispose()
      album = new Album()
      saved = persist(album, { name: workload.label })
      await saved.ready
    },
    store(rows) {
      album.photos.addAll(rows.map(({ id, file }) => ({ id, file })))
      return saved.flush()
    },
    read: (id) => album.photos.get(id).file.blob(),
  }
  return measure(subject, workload)
}
