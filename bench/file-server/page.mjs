import { when } from 'mobx'
import { Store } from 'statekeep'
import { fileField } from 'statekeep/files'
import { persist, syncRemote } from 'statekeep/persist'
import { drain, fileOf, timed } from '../files/workload.mjs'

class Album extends Store.with({ video: fileField() }) {}

async function open(url) {
  const album = new Album()
  const saved = persist(album, { name: 'album', remote: syncRemote({ url }) })
  await saved.ready
  await saved.sync.now()
  return { album, saved }
}

/** Attaches a file, and waits until the server has it. `last` is its last byte. */
export async function upload({ url, size }) {
  const { album, saved } = await open(url)
  const { file, last } = await fileOf('video', size)
  const result = await timed(() => {
    album.video = file
    return when(() => album.video.status === 'synced')
  })
  await saved.sync.now()
  return { ...result, last }
}

/** Downloads that file, which includes storing a copy. */
export async function download({ url, size, last }) {
  const { album } = await open(url)
  const result = await timed(() => album.video.blob())
  await drain(await album.video.blob(), { file: { name: 'video', size }, last })
  return result
}
