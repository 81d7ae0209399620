import { memoryStorage, restRemote, type Persistence } from 'statekeep/persist'
import { createBackend } from './backend.js'

/** A device has a storage of its own, and a network that can be cut. */
function createDevice(title: string, backend: ReturnType<typeof createBackend>) {
  let isOnline = true
  const remote = restRemote({
    url: '/checklist.json',
    pollMs: 500,
    fetch: (input, init) =>
      isOnline ? backend(new Request(input, init)) : Promise.reject(new TypeError('Offline')),
  })
  return {
    title,
    options: { name: 'checklist', storage: memoryStorage(), remote },
    setOnline(online: boolean, saved: Persistence) {
      isOnline = online
      // The status line shows a failure.
      saved.sync?.now().catch(() => {})
    },
  }
}

type Device = ReturnType<typeof createDevice>

/** A laptop and a phone that share a new backend. */
export function createDevices(): Device[] {
  const backend = createBackend()
  return ['Laptop', 'Phone'].map((title) => createDevice(title, backend))
}

/** Cuts and mends a device's network. */
export function OnlineSwitch({ device, saved }: { device: Device; saved: Persistence }) {
  return (
    <label>
      <input
        type="checkbox"
        defaultChecked
        onChange={(event) => device.setOnline(event.target.checked, saved)}
      />
      Online
    </label>
  )
}
