import { persist, syncRemote } from 'statekeep/persist'
import { Album } from './album.js'

const album = new Album()
let saved

export async function open(url, name, user) {
  saved = persist(album, { name, remote: syncRemote({ url, headers: { 'x-user': user } }), onError() {} })
  await saved.ready
}

async function hashOf(blob) {
  const digest = await crypto.subtle.digest('SHA-256', await blob.arrayBuffer())
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('')
}

/** Attaches random bytes, and gives their hash once they are saved. */
export async function attach(size) {
  const bytes = new Uint8Array(size)
  for (let start = 0; start < size; start += 65_536)
    crypto.getRandomValues(bytes.subarray(start, start + 65_536))
  const file = new File([bytes], 'Ø 🙂.png', { type: 'image/png' })
  album.photo = file
  await saved.flush()
  return hashOf(file)
}

/** The hash of the photo's bytes, or the code of the error. */
export function read() {
  return album.photo.blob().then(hashOf, (error) => error.code)
}

export function rename(title) {
  album.title = title
}

export function syncNow() {
  return saved.sync.now()
}

export function look() {
  return { title: album.title, name: album.photo?.name, status: album.photo?.status }
}
