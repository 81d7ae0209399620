// Both builds edit one document at the same time. A seed fixes the choices, but not the timing.
import { describe, expect, test } from 'vitest'
import { chance } from '../persist/binding/chance.js'
import { createPostgres, startRestBackend, startSyncServer } from './backends.js'
import { download, openDevice } from './devices.js'
import { setCutOff, useProfiles } from './profiles.js'
import type { Build } from './setup.js'

const seeds = Array.from({ length: Number(process.env.SEEDS ?? 2) }, (_item, index) => index + 1)
const ROUNDS = 30

const createProfile = useProfiles()

/** The first build creates the data, and its tab is the first to talk to the remote. The seeds take turns. */
function buildsFor(seed: number): [Build, Build] {
  return seed % 2 === 1 ? ['released', 'today'] : ['today', 'released']
}

/** Replicas could agree on having lost an edit, so each change set must also be in the journal, once. */
function expectNothingLost(state, marks: string[]): void {
  expect(state.errors).toEqual([])
  expect(state.snapshot.journal.toSorted()).toEqual(marks.toSorted())
}

describe.each([
  ['no remote', async () => undefined],
  ["today's server", async () => startSyncServer('today', await createPostgres())],
])('a released tab and a new tab, with %s', (_name, startBackend) => {
  test.each(seeds)('converge: seed %i', async (seed) => {
    const { below, pick } = chance(seed)
    const backend = await startBackend()
    const profile = await createProfile(backend)
    const [firstBuild, secondBuild] = buildsFor(seed)
    const first = await profile.openTab(firstBuild, { name: firstBuild, seed: seed * 10, isFirst: true })
    await first.call(backend ? 'sync' : 'flush')
    const second = await profile.openTab(secondBuild, { name: secondBuild, seed: seed * 10 + 1 })
    const tabs = [first, second]

    const marks: string[] = []
    for (let round = 0; round < ROUNDS; round++) {
      if (below(3) === 0) await setCutOff(pick(tabs), below(2) === 0)
      const made = await Promise.all(tabs.map((tab) => tab.call('edit', below(5))))
      marks.push(...made.flat())
      // Each build gets a log to compact while the other is writing.
      if (round === 10) marks.push(await first.call('fillLog'))
      if (round === 20) marks.push(await second.call('fillLog'))
    }

    for (const tab of tabs) await setCutOff(tab, false)
    for (const tab of tabs) await tab.call('flush')
    if (backend) for (const tab of tabs) await tab.call('sync')

    const reloaded = await profile.openTab('released', { name: 'reloaded' })
    const expected = await reloaded.call('state')
    expectNothingLost(expected, marks)
    tabs.push(await profile.openTab('today', { name: 'reloaded' }))
    for (const tab of tabs) await expect.poll(() => tab.call('state')).toEqual(expected)
    if (backend) expect(await download('released', backend.remote)).toEqual(expected)
  })
})

describe.each([
  ["today's server", async () => startSyncServer('today', await createPostgres())],
  ['the released server', async () => startSyncServer('released', await createPostgres())],
  ['a REST backend', startRestBackend],
])('released and new clients, with %s', (_name, startBackend) => {
  test.each(seeds)('converge: seed %i', async (seed) => {
    const { below, pick } = chance(seed)
    const { remote } = await startBackend()
    const builds = [...buildsFor(seed), ...buildsFor(seed)]
    const devices: Awaited<ReturnType<typeof openDevice>>[] = []
    for (const [index, build] of builds.entries()) {
      const options = { name: `${build} ${index}`, seed: seed * 10 + index, isFirst: index === 0, remote }
      const device = await openDevice(build, options)
      await device.sync()
      devices.push(device)
    }

    const marks: string[] = []
    for (let round = 0; round < ROUNDS; round++) {
      pick(devices).setOffline(below(2) === 0)
      for (const device of devices) marks.push(...device.edit(below(3)))
      await pick(devices)
        .sync()
        .catch((error) => expect(error.code).toBe('offline'))
    }

    for (const device of devices) {
      device.breakRule()
      device.setOffline(false)
    }
    for (const device of [...devices, ...devices]) await device.sync()

    const expected = await download('released', remote)
    expectNothingLost(expected, marks)
    expect(await download('today', remote)).toEqual(expected)
    for (const device of devices) {
      expect(device.state()).toEqual(expected)
      expect(device.queue()).toMatchObject({ pending: 0, rejected: [{ issues: [{ code: 'maxLength' }] }] })
    }
  })
})
