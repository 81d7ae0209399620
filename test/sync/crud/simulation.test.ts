// Devices with several tabs edit linked records, over a network that loses, repeats and delays, while tabs
// restart and the backend is edited too. Every title and tag is unique, so the oracle can tell where each went.
// By its seed, a backend ignores idempotency keys, answers updates with 204, takes PUT, or lists only changes.
import { isDeepStrictEqual } from 'node:util'
import { expect, test } from 'vitest'
import { createHistory } from 'statekeep'
import { crudRemote } from 'statekeep/crud'
import { memoryStorage, persist } from 'statekeep/persist'
import { json, RestBackend, type Call, type Row } from './rest-backend.js'
import { Tracker } from './tracker.js'

const SEEDS = Number(process.env.SEEDS ?? 12)
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1)
const STEPS = 70

function randomFrom(seed: number) {
  let state = Math.imul(seed, 2654435761)
  return () => {
    state = (state + 0x6d2b79f5) | 0
    let bits = Math.imul(state ^ (state >>> 15), state | 1)
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61)
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32
  }
}

const tick = () => new Promise((resolve) => setImmediate(resolve))
const textsIn = (value: unknown) => JSON.stringify(value).match(/(title|tag)\d+/g) ?? []
const byId = (rows: Row[]) => rows.toSorted((a, b) => a.id - b.id)

/** A POST of an issue, over all its attempts. */
interface Create {
  body: Row
  attempts: number
  /** The tabs whose latest list was asked for after the last attempt left, and does not show the issue as it was sent. */
  missedBy: Set<object>
  /** The attempts that left after such a list, and the latest that has made an issue. */
  blind: Set<number>
  made?: number
}

/** Whether a row has all that was sent, but for what was blank. */
function isAsSent(row: Row, body: Row): boolean {
  const isBlank = (value: unknown) => value === null || isDeepStrictEqual(value, [])
  return Object.entries(body).every(([key, value]) => isBlank(value) || isDeepStrictEqual(row[key], value))
}

class Simulation {
  readonly backend = new RestBackend({ projects: [{ id: 1, name: 'Core' }], issues: [] })
  readonly random: () => number
  readonly devices = [0, 1, 2].map(() => ({ storage: memoryStorage(), isOnline: true }))
  readonly tabs: ReturnType<Simulation['open']>[] = []
  readonly trace: string[] = []
  readonly faults: string[] = []
  /** Every text that was written, and those that were replaced by someone who saw them or could not be told of them. */
  readonly written = new Set<string>()
  readonly excused = new Set<string>()
  /** By the `points` of an issue, which never change: how often it may still be created. */
  readonly creates = new Map<number, number>()
  readonly bodies = new Map<string, string>()
  /** By idempotency key. */
  readonly posts = new Map<string, Create>()
  readonly late: (() => Promise<unknown>)[] = []
  /** By id: each issue as it was last listed, and when it became so. */
  readonly listed = new Map<number, { row: Row; rev: number }>()
  isCalm = false
  count = 0

  constructor(readonly seed: number) {
    this.random = randomFrom(seed)
    this.backend.honoursKeys = seed % 4 !== 0
    this.backend.validate = (_name, { title }) =>
      title?.endsWith('!') ? json({ title: ['no'] }, 422) : undefined
    for (const device of [0, 0, 1, 1, 2]) this.tabs.push(this.open(device))
  }

  pick<T>(items: Iterable<T>): T | undefined {
    const list = [...items]
    return list[Math.floor(this.random() * list.length)]
  }

  title(mayBeRefused = true): string {
    const title = `title${++this.count}`
    this.written.add(title)
    return mayBeRefused && this.random() < 0.08 ? `${title}!` : title
  }

  tag(): string {
    const tag = `tag${++this.count}`
    this.written.add(tag)
    return tag
  }

  open(device: number) {
    const store = new Tracker()
    /** The titles and tags that the backend has shown this tab, in a list or in any other answer. */
    const shown = new Set<string>()
    const remote = crudRemote({
      url: this.backend.url,
      resources: {
        projects: '/projects',
        issues: {
          path: '/issues',
          method: this.seed % 5 === 2 ? 'PUT' : 'PATCH',
          since: this.seed % 7 === 3 ? { param: 'after', field: 'rev', deleted: 'gone' } : undefined,
        },
      },
      pollMs: 0,
      debounceMs: device === 0 ? 0 : 60_000,
      fetch: (url, init) => this.fetch(device, shown, url, init),
    })
    const saved = persist(store, {
      name: 'tracker',
      storage: this.devices[device].storage,
      remote,
      onConflict() {},
      onError: ({ code, message }) => {
        if (code !== 'rejected' && !/answered 50\d/.test(message)) this.faults.push(message)
      },
    })
    return { device, store, saved, remote, history: createHistory(store) }
  }

  async fetch(device: number, shown: Set<string>, url: string, init: RequestInit): Promise<Response> {
    const failure = new TypeError('Failed to fetch')
    if (!this.devices[device].isOnline) throw failure
    this.checkRequest(url, init)
    const known = new Set(shown)
    const post = this.notePost(shown, url, init)
    const attempt = post?.attempts ?? 0
    const attemptsBefore = new Map([...this.posts.values()].map((each) => [each, each.attempts]))
    const deliver = () => this.deliver(known, url, init, () => this.isDocumentedDuplicate(post!, attempt))
    const luck = this.isCalm ? 1 : this.random()
    const { honoursKeys } = this.backend
    if (init.method !== 'GET')
      this.trace.push(`  device ${device}: ${init.method} ${url} ${init.body as string} (${luck.toFixed(2)})`)
    for (let ticks = this.random() * 3; ticks > 1; ticks--) await tick()
    if (init.signal?.aborted || luck < 0.04) throw failure
    if (luck < 0.08) return json({}, 503)
    if (luck < 0.12 && honoursKeys) {
      this.late.push(deliver)
      throw failure
    }
    const response = await deliver()
    if (luck < 0.16) throw failure
    if (luck < 0.2) return json({}, 504)
    if (luck < 0.25 && honoursKeys) this.late.push(deliver)
    for (let ticks = this.random() * 3; ticks > 1; ticks--) await tick()
    const answer = await response.clone().text()
    for (const text of textsIn(answer)) shown.add(text)
    if (init.method !== 'GET' || !/\/issues(\?|$)/.test(url)) return response
    const rows: Row[] = JSON.parse(answer)
    for (const [each, attempts] of attemptsBefore) {
      if (rows.some((row) => isAsSent(row, each.body))) each.missedBy.delete(shown)
      else if (attempts === each.attempts) each.missedBy.add(shown)
    }
    return response
  }

  notePost(tab: object, url: string, { method, headers, body }: RequestInit): Create | undefined {
    if (method !== 'POST' || !url.endsWith('/issues')) return undefined
    const key = new Headers(headers).get('idempotency-key')!
    const first = {
      body: JSON.parse(body as string),
      attempts: 0,
      missedBy: new Set<object>(),
      blind: new Set<number>(),
    }
    const post: Create = this.posts.get(key) ?? first
    this.posts.set(key, post)
    post.attempts++
    if (post.missedBy.has(tab)) post.blind.add(post.attempts)
    post.missedBy.clear()
    return post
  }

  /**
   * Notes that an attempt has made an issue. A second one is the risk that the manual names only if the key was
   * the same and was ignored, and the later attempt followed a look that did not show the issue as it was sent.
   */
  isDocumentedDuplicate(post: Create, attempt: number): boolean {
    const isRepeat = post.made !== undefined
    post.made = Math.max(post.made ?? 0, attempt)
    return isRepeat && !this.backend.honoursKeys && post.blind.has(post.made)
  }

  /** The answer of a backend in the style of this seed. */
  answer({ method, path, query }: Call, proceed: () => Response): Response {
    const listsChanges = this.seed % 7 === 3 && method === 'GET' && /^\/issues(\?|$)/.test(path)
    if (listsChanges) return json(this.changesAfter(Number(query.get('after'))))
    const response = proceed()
    // This stamps a new issue at once, so that it leaves a tombstone even if no list has shown it.
    this.changesAfter(0)
    const isSilent = this.seed % 3 === 1 && ['PATCH', 'PUT'].includes(method) && response.ok
    return isSilent ? new Response(null, { status: 204 }) : response
  }

  changesAfter(mark: number): Row[] {
    const rows = new Map<number, Row>([...this.listed.keys()].map((id) => [id, { id, gone: true }]))
    for (const row of this.backend.tables.issues) rows.set(row.id, structuredClone(row))
    const rev = Math.max(0, ...[...this.listed.values()].map((each) => each.rev)) + 1
    for (const [id, row] of rows) {
      if (!isDeepStrictEqual(this.listed.get(id)?.row, row)) this.listed.set(id, { row, rev })
    }
    return [...this.listed.values()]
      .filter((each) => each.rev > mark)
      .map((each) => ({ ...each.row, rev: each.rev }))
  }

  checkRequest(url: string, { headers, body = '', method }: RequestInit): void {
    const key = new Headers(headers).get('idempotency-key')
    const request = `${method} ${url} ${body as string}`
    if (/\w{21}/.test(request)) this.faults.push(`A temporary key in ${request}`)
    if (method === 'GET') return
    if (!key || (this.bodies.get(key) ?? request) !== request)
      this.faults.push(`Another key or body in ${request}`)
    this.bodies.set(key!, request)
  }

  /** A write that wipes out a text which its sender had not been shown is beyond what this backend can tell. */
  async deliver(
    known: Set<string>,
    url: string,
    init: RequestInit,
    isExcused: () => boolean,
  ): Promise<Response> {
    const { tables } = this.backend
    const before = textsIn(tables)
    const size = tables.issues.length
    const answering = this.backend.handle(url, init)
    const after = textsIn(tables)
    for (const title of before) if (!after.includes(title) && !known.has(title)) this.excused.add(title)
    if (tables.issues.length > size && !isExcused()) {
      const { points } = tables.issues.at(-1)!
      this.creates.set(points, this.creates.get(points)! - 1)
    }
    return (await answering) as Response
  }

  edit({ store, history }: Simulation['tabs'][number]): string {
    const { issues, projects } = store
    const issue = this.pick(issues)
    const kind = issue
      ? this.pick(['add', 'add', 'title', 'title', 'title', 'link', 'tag', 'delete', 'undo', 'theme'])!
      : 'add'
    const before = issues.toJSON()
    if (kind === 'add') {
      const project =
        this.random() < 0.3 ? projects.add({ name: `Project ${++this.count}` }) : this.pick(projects)
      const added = issues.add({ title: this.title(), points: this.count, project })
      if (project && this.random() < 0.3) project.lead = added
    } else if (kind === 'title') issue!.title = this.title()
    else if (kind === 'link') issue!.blockers = [this.pick(issues)!]
    else if (kind === 'tag') issue!.tags.push(this.tag())
    else if (kind === 'delete') issues.delete(issue!)
    else if (kind === 'undo') history.undo()
    else store.theme = `theme${++this.count}`
    const after = textsIn(issues.toJSON())
    for (const title of textsIn(before)) if (!after.includes(title)) this.excused.add(title)
    for (const { points } of issues)
      if (!before.some((each) => each.points === points))
        this.creates.set(points!, (this.creates.get(points!) ?? 0) + 1)
    return `${kind} ${issue?.points} -> ${[...issues].map(({ id, title }) => `${id.slice(0, 4)}:${title}`).join()}`
  }

  editOnBackend(): string {
    const { issues } = this.backend.tables
    const row = this.pick(issues)
    const luck = this.random()
    if (!row || luck < 0.3) {
      issues.push({ id: this.backend.nextId++, title: this.title(false), points: this.count })
    } else {
      for (const text of textsIn(luck < 0.5 ? row : row.title)) this.excused.add(text)
      if (luck < 0.5) issues.splice(issues.indexOf(row), 1)
      else row.title = this.title(false)
    }
    return JSON.stringify(issues.map(({ id, title }) => [id, title]))
  }

  async step(): Promise<void> {
    const index = Math.floor(this.random() * this.tabs.length)
    const tab = this.tabs[index]
    const luck = this.random()
    const note = (what: string) => this.trace.push(`tab ${index}: ${what}`)
    if (luck < 0.55) note(this.edit(tab))
    else if (luck < 0.72) {
      note('sync')
      tab.saved.sync.now().catch(() => {})
    } else if (luck < 0.82) note(`backend ${this.editOnBackend()}`)
    else if (luck < 0.87) {
      const device = this.devices[tab.device]
      device.isOnline = !device.isOnline
      note(`online ${device.isOnline}`)
    } else if (luck < 0.94) {
      note('late request')
      await this.late.shift()?.()
    } else {
      note('restart')
      await tab.saved.dispose()
      this.tabs[index] = this.open(tab.device)
      await this.tabs[index].saved.ready
    }
    for (let ticks = this.random() * 8 - 2; ticks > 0; ticks--) await tick()
  }

  async run(): Promise<void> {
    this.backend.hook = (call, proceed) => this.answer(call, proceed)
    await Promise.all(this.tabs.map(({ saved }) => saved.ready))
    for (let step = 0; step < STEPS; step++) await this.step()
    this.isCalm = true
    for (const device of this.devices) device.isOnline = true
    // An exchange that began before the calm may still fail.
    for (const { saved } of this.tabs) await saved.sync.now().catch(() => {})
    for (const deliver of this.late.splice(0)) await deliver()
    for (const { saved } of [...this.tabs, ...this.tabs]) await saved.sync.now()
  }

  check(): void {
    const { tables } = this.backend
    const view = ({ id, title, points, project, blockers = [], tags = [] }: Row) => {
      return {
        id: Number(id),
        title,
        points,
        project: Number(project ?? 0),
        blockers: blockers.map(Number),
        tags,
      }
    }
    for (const { store, saved } of this.tabs) {
      expect(byId(store.issues.toJSON().map(view))).toEqual(byId(tables.issues.map(view)))
      const projectView = ({ id, name, lead }: Row) => ({ id: Number(id), name, lead: Number(lead ?? 0) })
      expect(byId(store.projects.toJSON().map(projectView))).toEqual(byId(tables.projects.map(projectView)))
      expect(saved.sync).toMatchObject({ status: 'synced', pending: 0 })
    }
    const onRecord = this.tabs.map(({ saved }) => [saved.conflicts, saved.sync.rejected])
    const kept = new Set([...textsIn([tables, onRecord]), ...this.excused])
    expect(
      [...this.written].filter((title) => !kept.has(title)),
      'lost in silence',
    ).toEqual([])
    expect(
      [...this.creates].filter(([, left]) => left < 0),
      'created twice',
    ).toEqual([])
    expect(tables.projects.length, 'projects').toBe(new Set(tables.projects.map(({ name }) => name)).size)
    expect(
      tables.issues.filter(({ tags = [] }) => new Set(tags).size < tags.length),
      'tagged twice',
    ).toEqual([])
    expect(this.faults).toEqual([])
  }
}

test.each(Array.from({ length: SEEDS }, (_, index) => FIRST_SEED + index))('seed %i', async (seed) => {
  const simulation = new Simulation(seed)
  try {
    await simulation.run()
    simulation.check()
  } catch (error) {
    // Timers take part, so the same seed may not fail again.
    console.log(simulation.trace.join('\n'))
    throw error
  } finally {
    await Promise.all(simulation.tabs.map(({ saved }) => saved.dispose()))
  }
})
