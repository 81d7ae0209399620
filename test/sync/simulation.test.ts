import { reaction, runInAction } from 'mobx'
import { describe, expect, test } from 'vitest'
import { BACKENDS } from './backends.js'
import { TOO_LONG } from './board.js'
import { isStream, Line, openTab, syncAll } from './devices.js'

const SEEDS = Number(process.env.SEEDS ?? 12)
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1)
const STEPS = 150

function randomFrom(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1) || 1
  return (below: number) => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 0) % below
  }
}

const turn = () => new Promise((resolve) => setImmediate(resolve))

/** Holds every request and answer until the simulation delivers, repeats or loses it, in any order. */
class Network {
  private packets: ((fate: 'arrives' | 'lost' | 'repeated') => Promise<void> | void)[] = []
  /** Requests that turn up long after their sender gave up on them, or had its answer. */
  private stragglers: (() => Promise<unknown>)[] = []
  private isPerfect = false

  constructor(private readonly backend) {}

  carry = async (request: Request): Promise<Response> => {
    if (this.isPerfect || isStream(request)) return this.backend.handle(request)
    const { url, method, headers } = request
    const body = method === 'GET' ? undefined : await request.text()
    const deliver = () => this.backend.handle(new Request(url, { method, headers, body }))
    return new Promise((resolve, reject) => {
      const fail = () => reject(new TypeError('fetch failed'))
      request.signal.addEventListener('abort', fail)
      this.send(async (fate) => {
        if (fate !== 'arrives') this.stragglers.push(deliver)
        if (fate === 'lost') return fail()
        const response = await deliver()
        this.send((answerFate) => (answerFate === 'lost' ? fail() : resolve(response)))
      })
    })
  }

  private send(packet: Network['packets'][number]) {
    if (this.isPerfect) void packet('arrives')
    else this.packets.push(packet)
  }

  async step(random) {
    if (random(40) === 0) await this.stragglers.splice(random(this.stragglers.length + 1), 1)[0]?.()
    if (this.packets.length === 0) return
    const [packet] = this.packets.splice(random(this.packets.length), 1)
    await packet((['lost', 'repeated'] as const)[random(10)] ?? 'arrives')
  }

  async deliverStragglers(random) {
    for (const deliver of this.stragglers.splice(0)) if (random(2)) await deliver()
  }

  async heal() {
    this.isPerfect = true
    for (const packet of this.packets.splice(0)) await packet('arrives')
  }
}

async function simulate(backend, seed: number) {
  const random = randomFrom(seed)
  const pick = (items) => items[random(items.length)]
  const network = new Network(backend)
  const faults: string[] = []
  const opened: ReturnType<typeof openTab>[] = []

  // The oracle. A change set that is lost leaves an item out. One that applies twice brings back an item
  // that has been removed since, or sets a tally back.
  const items = new Set<string>()
  const tallies: Record<string, string> = {}
  let refused = 0

  const open = (storage?, offline = false) => {
    const remoteOf = (own) => backend.remote({ url: 'http://127.0.0.1/board.json', pollMs: 0, ...own })
    const tab = openTab(remoteOf, { storage, offline, line: new Line(network.carry) })
    const highest = new Map<string, number>()
    reaction(
      () => [...tab.board.settings],
      (entries) => {
        for (const [key, value] of entries) {
          if (Number(value) < (highest.get(key) ?? 0)) faults.push(`${key} went back to ${value}`)
          highest.set(key, Number(value))
        }
      },
    )
    opened.push(tab)
    return tab
  }
  const devices = Array.from({ length: 2 + random(4) }, () => open())
  await Promise.all(devices.map((device) => device.saved.ready))

  const namesIn = ({ board }): string[] => [
    ...[...board.tasks, ...board.archive].map((task) => task.id),
    ...board.steps.map((step) => step.text),
    ...board.tags,
  ]
  const tasksOf = (board) => [...board.tasks].filter((task) => task.title !== TOO_LONG)
  const edits = [
    (board, name) => items.add(board.add(name).id),
    (board, name) => (items.add(name), board.tags.splice(random(board.tags.length + 1), 0, name)),
    (board, name) => (items.add(name), board.steps.splice(random(board.steps.length + 1), 0, { text: name })),
    (board) => board.tags.length && items.delete(board.tags.splice(random(board.tags.length), 1)[0]),
    (board) => board.steps.length && items.delete(board.steps.splice(random(board.steps.length), 1)[0].text),
    (board) => {
      const task = pick(tasksOf(board))
      if (task) items.delete((board.tasks.delete(task), task.id))
    },
    (board) => {
      const task = pick(tasksOf(board))
      if (task) board.archive.push((board.tasks.delete(task), task))
    },
    (board, name) => tasksOf(board).length && (pick(tasksOf(board)).title = name),
    (board) => board.steps.reverse(),
    (board, name) => (board.name = name),
  ]

  for (let step = 0; step < STEPS; step++) {
    const number = random(devices.length)
    const device = devices[number]
    const roll = random(100)
    if (roll < 50) {
      runInAction(() => {
        for (let count = 1 + random(2); count > 0; count--) pick(edits)(device.board, `${step}.${count}`)
        device.board.settings.set(`device ${number}`, (tallies[`device ${number}`] = String(step)))
      })
    } else if (roll < 53) {
      runInAction(() => (device.board.add(`refused ${refused++}`).title = TOO_LONG))
    } else if (roll < 63) device.line.offline = random(3) === 0
    else if (roll < 68) {
      await device.saved.dispose()
      devices[number] = open(device.storage, random(3) === 0)
      await devices[number].saved.ready
    } else device.sync.now().catch(() => {})
    for (let count = random(7); count > 0; count--) await network.step(random).then(turn)
  }

  await network.heal()
  for (const device of devices) device.line.offline = false
  await syncAll(...devices)
  await network.deliverStragglers(random)
  await syncAll(...devices)
  const fresh = open()
  await fresh.sync.now()

  expect(namesIn(fresh).sort()).toEqual([...items].sort())
  expect(fresh.snapshot().settings).toEqual(tallies)
  for (const device of devices) {
    expect(device.snapshot()).toEqual(fresh.snapshot())
    expect([device.sync.status, device.sync.pending]).toEqual(['synced', 0])
  }
  expect(devices.flatMap((device) => device.sync.rejected)).toHaveLength(refused)
  expect(faults).toEqual([])
  expect(opened.flatMap((tab) => tab.errors).filter(({ code }) => code !== 'rejected')).toEqual([])
}

describe.each(Object.entries(BACKENDS))('%s', (_, create) => {
  const seeds = Array.from({ length: SEEDS }, (_item, index) => FIRST_SEED + index)
  test.each(seeds)('devices converge, with every change set applied once: seed %i', async (seed) => {
    await simulate(await create({ compactAfter: 2000 }), seed)
  })
})
