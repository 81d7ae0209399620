import fc from 'fast-check'
import { assign, collectionOf, createDraft, getSnapshot, Store, types } from 'statekeep'
import { expect, test } from 'vitest'
import { Document } from '../../src/document/index.js'
import { CheckedDocument } from '../../src/server/checked-document.js'
import { schemaOf } from '../../src/store/instance.js'
import { Network, wire } from '../persist/binding/network.js'

const RULES = {
  none: (type) => type,
  readOnly: (type) => type.readOnly,
  writeOnce: (type) => type.writeOnce,
  writeNonNull: (type) => type.writeNonNull,
  canCreate: (type) => type.canCreate(() => false),
  byOwner: (type) => type.canUpdate((_, { self, operator }) => self.owner === operator.id),
  byValue: (type) => type.canUpdate((value) => !JSON.stringify(value).includes('"count":2')),
}

/** The ways to hold a store: the field, its JSON, and the way to the store. */
const HOLDERS = {
  field: [(Class) => types.objOf(Class), (json) => json, (held) => held],
  list: [(Class) => types.listOf(Class), (json) => [json], (held) => held[0]],
  map: [(Class) => types.dictOf(Class), (json) => ({ key: json }), (held) => held.get('key')],
  collection: [
    (Class) => types.objOf(Store.with({ records: collectionOf(Class) })),
    (json) => ({ records: [json] }),
    (held) => held.records.get('x'),
  ],
}

const user = fc.constantFrom('editor', 'guest')
const level = fc.record({
  holder: fc.constantFrom(...Object.keys(HOLDERS)),
  rule: fc.oneof(fc.constant('none'), fc.constantFrom(...Object.keys(RULES))),
  hasClassRule: fc.boolean(),
  owner: user,
})
const edit = fc.record({ owner: user, count: fc.integer({ min: 0, max: 2 }) }, { requiredKeys: [] })

/** A chain of classes, each inside the one before, with its JSON. */
function build(levels) {
  const fields = { id: types.id, owner: types.str, count: types.int }
  let Class = Store.with(fields)
  let json: object = { id: 'x', owner: 'editor', count: 0 }
  for (const { holder, rule, hasClassRule, owner } of levels.toReversed()) {
    const [typeFor, jsonFor] = HOLDERS[holder]
    Class = class extends Store.with({ ...fields, inner: RULES[rule](typeFor(Class)) }) {
      static config = hasClassRule ? { canUpdate: (store, operator) => store.owner === operator.id } : {}
    }
    json = { id: 'x', owner, count: 0, inner: jsonFor(json) }
  }
  return { Class, json }
}

const descend = (store, levels) => levels.reduce((each, { holder }) => HOLDERS[holder][2](each.inner), store)

test('a device refuses an edit of a nested store whenever the server would', () => {
  const verdicts = { accepted: 0, rejected: 0 }
  const levelList = fc.array(level, { minLength: 1, maxLength: 4 })
  const property = fc.property(levelList, edit, user, fc.nat(8), (levels, input, id, draftDepth) => {
    const { Class, json } = build(levels)
    const operator = { id }

    // Plain assignment passes the rules by, and leaves the verdict to the server.
    const network = new Network(Class, json)
    const device = network.open()
    const before = getSnapshot(device.store)
    Object.assign(descend(device.store, levels), input)
    const settings = {
      schema: schemaOf(Class),
      validate: false,
      report: (error) => expect.unreachable(error.stack),
    }
    const checked = new CheckedDocument(settings, new Document(network.first))
    const isAccepted = checked.admit(wire(device.unsent.flat()), operator).length === 0
    checked.dispose()
    verdicts[isAccepted ? 'accepted' : 'rejected']++

    const store = new Class().fromJSON(json)
    let code
    try {
      if (draftDepth > levels.length) assign(descend(store, levels), input, { operator })
      else {
        const draft = createDraft(descend(store, levels.slice(0, draftDepth)))
        Object.assign(descend(draft.value, levels.slice(draftDepth)), input)
        draft.commit({ operator })
      }
    } catch (error) {
      code = error.code ?? error
    }
    // On a device, an edit that passes through a store needs its class's consent for its collections too.
    const passesRefusal = levels.slice(draftDepth).some((each) => each.hasClassRule && each.owner !== id)
    const succeeds = isAccepted && !(passesRefusal && device.unsent.length > 0)
    expect(code).toBe(succeeds ? undefined : 'forbidden')
    expect(getSnapshot(store)).toEqual(succeeds ? getSnapshot(device.store) : before)
  })
  fc.assert(property, { seed: 11, numRuns: Number(process.env.SEEDS ?? 400) })
  expect(Math.min(verdicts.accepted, verdicts.rejected)).toBeGreaterThan(80)
})
