import { inject, onTestFinished } from 'vitest'
import { loadLibrary } from './library.js'
import { Replica, type ReplicaOptions } from './replica.js'
import type { Build } from './setup.js'

/** Starts the app on a build in this process. Give it the `storage` of another device for a later visit. */
export async function openDevice(build: Build, options: ReplicaOptions) {
  const library = loadLibrary(inject('apps')[build])
  const storage = options.storage ?? library.memoryStorage()
  const replica = new Replica(library, { ...options, storage })
  onTestFinished(() => replica.close())
  await replica.ready()
  return Object.assign(replica, { storage })
}

/** What a new device on a build gets from a remote. */
export async function download(build: Build, remote: ReplicaOptions['remote']) {
  const device = await openDevice(build, { name: 'reader', remote })
  await device.sync()
  await device.close()
  return device.state()
}
