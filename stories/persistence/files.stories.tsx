import type { Meta, StoryObj } from '@storybook/react-vite'
import { Store, types } from 'statekeep'
import { fileField, storedFile, type FileTransport, type StoredFile } from 'statekeep/files'
import { memoryStorage, RemoteError, restRemote, type Persistence } from 'statekeep/persist'
import { observer, useFileUrl, useLocalStore } from 'statekeep/react'
import { expect, userEvent, waitFor } from 'storybook/test'
import { Lesson } from '../support/layout.js'
import { panel, press, shows, tick } from '../support/play.js'
import { AppWindow } from './app-window.js'
import { createBackend } from './backend.js'
import { OnlineSwitch } from './devices.js'

export default { title: 'Persistence/Files' } satisfies Meta

class Album extends Store.with({ photos: types.listOf(fileField({ accept: 'image/*' })) }) {}

const newAlbum = () => new Album()

/** A laptop and a phone that share a backend. Its network is slow, so that progress can be seen. */
function createDevices() {
  const backend = createBackend()
  const blobs = new Map<string, Blob>()
  return ['Laptop', 'Phone'].map((title) => {
    let isOnline = true
    async function travel(onProgress: (fraction: number) => void) {
      for (let step = 0; step < 10; step++) {
        if (!isOnline) throw new RemoteError('offline', 'Offline')
        onProgress(step / 10)
        await new Promise((resolve) => setTimeout(resolve, 80))
      }
    }
    const files: FileTransport = {
      async upload({ id }, blob, { onProgress }) {
        await travel(onProgress)
        blobs.set(id, blob)
      },
      async download({ id }, { onProgress }) {
        const blob = blobs.get(id)
        if (!blob) throw new RemoteError('notFound', 'It has not arrived yet')
        await travel(onProgress)
        return blob
      },
    }
    const remote = restRemote({
      url: '/album.json',
      pollMs: 500,
      files,
      fetch: (input, init) =>
        isOnline ? backend(new Request(input, init)) : Promise.reject(new TypeError('Offline')),
    })
    return {
      title,
      options: { name: 'album', storage: memoryStorage(), remote },
      setOnline(online: boolean, saved: Persistence) {
        isOnline = online
        // The status line shows a failure.
        saved.sync?.now().catch(() => {})
      },
    }
  })
}

const Photo = observer(({ file }: { file: StoredFile }) => {
  const url = useFileUrl(file)
  return (
    <li>
      <span>
        {file.name}: {file.status}
      </span>
      {url && <img src={url} alt={file.name} height={48} />}
      <progress aria-label={`Transfer of ${file.name}`} value={file.progress} />
    </li>
  )
})

const Photos = observer(({ album }: { album: Album }) => (
  <>
    <input
      type="file"
      aria-label="Add photos"
      accept="image/*"
      multiple
      onChange={({ target }) => {
        album.photos.push(...Array.from(target.files ?? [], (file) => storedFile(file)))
        target.value = ''
      }}
    />
    <ul>
      {album.photos.map((file) => (
        <Photo key={file.id} file={file} />
      ))}
    </ul>
  </>
))

const SUN = `<svg xmlns="http://www.w3.org/2000/svg" width="64" height="48">
  <rect width="64" height="48" fill="skyblue"/><circle cx="32" cy="24" r="14" fill="gold"/>
</svg>`

export const PhotosOffline: StoryObj = {
  render: function Story() {
    const devices = useLocalStore(createDevices)
    return (
      <Lesson
        title="Photos that work offline"
        about="Take a device offline, add a photo, and reload. The photo stays, is uploaded when the network is back, and is downloaded by the other device when that shows it."
        code="album.photos.push(storedFile(file)); const url = useFileUrl(album.photos[0])"
      >
        {devices.map((device) => (
          <AppWindow key={device.title} title={device.title} create={newAlbum} options={device.options}>
            {(album, saved) => (
              <>
                <OnlineSwitch device={device} saved={saved} />
                <Photos album={album} />
              </>
            )}
          </AppWindow>
        ))}
      </Lesson>
    )
  },
  async play() {
    for (const title of ['Laptop', 'Phone']) await shows(title, 'synced, 0 pending')
    await tick('Online', 'Phone')
    const file = new File([SUN], 'sun.svg', { type: 'image/svg+xml' })
    await userEvent.upload(panel('Phone').getByLabelText('Add photos'), file)
    await press('Reload', 'Phone')
    await shows('Phone', 'Load 2: saved')
    await shows('Phone', 'sun.svg: local')

    await tick('Online', 'Phone')
    for (const title of ['Phone', 'Laptop']) {
      const image = () => panel(title).getByRole<HTMLImageElement>('img', { name: 'sun.svg' })
      await waitFor(() => expect(image().naturalWidth).toBe(64), { timeout: 15_000 })
      await waitFor(() => expect(panel(title).getByText('sun.svg: synced')).toBeVisible(), {
        timeout: 15_000,
      })
    }
  },
}
