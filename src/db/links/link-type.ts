import { untracked } from 'mobx'
import { draftOriginalOf } from '../../changes/draft-copy.js'
import { quietly } from '../../store/batch.js'
import { kindOf, StatekeepError } from '../../store/errors.js'
import { KEEP, type Field, type FieldType, type Value } from '../../store/field.js'
import { findNode } from '../../store/instance.js'
import { defined, invariant } from '../../store/invariant.js'
import { equalPlain, isPlainObject, isRecord } from '../../store/json.js'
import { ListNode, type ListShape } from '../../store/list-node.js'
import { readItems } from '../../store/list-type.js'
import { readNewStore } from '../../store/read-store.js'
import { fieldReading, type Reading } from '../../store/reading.js'
import { ownerOf, StoreNode } from '../../store/store-node.js'
import { placeOf } from '../../store/tree-node.js'
import type { Writing } from '../../store/writing.js'
import { convertValue } from '../../types/convert.js'
import { report } from '../../types/data/codec.js'
import type { TypedField } from '../../types/core/data-type.js'
import { Failure } from '../../types/core/step.js'
import { primaryOf } from '../table/primary.js'
import { listItemsOf } from '../values/keys.js'
import { collectionFor } from './find-collection.js'
import { isKindOf, knownLink, linkOf, SHOW_LINKS, targetOf, type Link } from './link.js'
import { LinkList } from './link-list.js'
import { linkRefusal } from './link-rules.js'
import { idOfTarget, linkedRecords, pendingOf, setPending, settleLinks } from './pending-links.js'
import { IdList } from './reverse-index.js'

/** The type of one id in a link. */
type IdType = FieldType & Required<Pick<FieldType, 'snapshot' | 'toJSON' | 'toInput'>>

/** The storage and behaviour of a link field: it holds ids, and reads as records. */
export function linkType(typed: TypedField): FieldType {
  const lists = new WeakMap<StoreNode, LinkList>()
  const id = idType(typed)
  const shape: ListShape = {
    itemAt: () => id,
    holdsIds: true,
    kind: typed.traits.link === 'linkTo' ? undefined : 'set',
  }
  const read = (input: unknown, current: Value, reading: Reading) => readLink(shape, input, current, reading)

  return {
    transient: typed.traits.link === 'linkedBy',
    read,
    snapshot: (value, writing, previous) =>
      value == null || value instanceof ListNode
        ? writing.snapshot(value)
        : id.snapshot(value, writing, previous),
    toJSON(value, writing) {
      if (SHOW_LINKS in writing.options) return true
      return value == null || value instanceof ListNode ? writing.json(value) : id.toJSON(value, writing)
    },
    toInput: (value, writing) => id.toInput(value, writing),
    get(owner, field) {
      const link = knownLink(owner.schema, field)
      if (!link.many) return linkedRecords(owner, link)[0]?.instance ?? null
      const list = lists.get(owner) ?? new LinkList(owner, link)
      lists.set(owner, list)
      untracked(() => list.refresh())
      return list.view
    },
    set(owner, field: Field, input) {
      quietly(() => {
        const reading = fieldReading('value', owner, field)
        reading.path.push(field.name)
        const value = read(input ?? null, owner.value(field.index), reading)
        if (value !== KEEP) owner.write(field.index, value)
        reading.finish()
      })
    },
  }
}

/** Gives the value that a link field's slot is to hold. `shape` is that of a list of its ids. */
function readLink(shape: ListShape, input: unknown, current: Value, reading: Reading): Value {
  const { node: owner, field, mode } = reading
  const id = shape.itemAt(0)
  const link = linkOf(owner.schema, field)
  if (!link) {
    reading.abort('declaration', 'a link must be a field of its own. For several, write listOf(Class).linkTo')
  }
  if (!owner.fresh) setPending(owner, link, undefined)

  // Loading reads each link from the side that stores it.
  const isLoading = mode === 'json' || mode === 'snapshot'
  const isInverse = link.traits.link === 'linkedBy'
  const isIgnored = input === undefined || (isLoading && (isInverse || input === null))
  if (!link.stores && isIgnored) return undefined
  if (mode === 'snapshot') {
    if (!link.many) return id.read(input ?? null, current, reading)
    const ids = input ?? []
    if (!Array.isArray(ids)) return reading.fail('type', `must be a list, not ${kindOf(ids)}`)
    return idListWith(shape, readItems(shape, ids, current as IdList | undefined, reading), current)
  }

  const targets = readTargets(link, id, input, reading)
  if (!targets) return KEEP
  if (isInverse && draftOriginalOf(owner)) {
    throw new StatekeepError(
      'link',
      `${placeOf(owner, [field.name])} is stored in the other records, so a draft cannot edit it`,
    )
  }
  const refusal = mode === 'input' && link.other && linkRefusal(link, targets, reading)
  if (refusal) return reading.fail('forbidden', refusal)
  const replaces = !isLoading && !owner.fresh
  const isStoredHere = isLoading && link.stores
  const writesOtherSide = !!link.other && (replaces || (targets.length > 0 && !isStoredHere))
  if (writesOtherSide || targets.some((target) => target instanceof StoreNode)) {
    setPending(owner, link, { targets, replaces })
    reading.later(() => {
      if (reading.issues.length === 0) settleLinks(owner)
    })
  }
  // Where the other side is about to be written, that decides what is left to store here.
  if (isInverse || (!link.stores && !writesOtherSide)) return undefined
  if (writesOtherSide) return current
  const ids = targets.map(idOfTarget)
  if (!link.many) return ids[0] ?? null
  return idListWith(shape, link.other ? [...new Set(ids)] : ids, current)
}

/** A list of these ids. The slot's present list is edited, if it has one. */
function idListWith(shape: ListShape, ids: Value[], current: Value): IdList {
  if (!(current instanceof IdList)) return new IdList(shape, ids)
  // Equal dates are other objects each time.
  if (!equalPlain(current.slice(), ids)) current.replace(ids)
  return current
}

/** One id of a link, in the type of the primary key that it stands for. */
function idType(typed: TypedField): IdType {
  // The class is looked up late, since it may be declared after the link.
  const targetClass = () => defined(targetOf(typed), 'a class to link to')
  const primary = () => primaryOf(targetClass()).type
  const json = (value: Value, writing: Writing) =>
    primary().snapshot?.(value, writing, undefined) ?? writing.snapshot(value)
  return {
    read(input, _current, reading) {
      if (input === null && !typed.data.item) return null
      const isId = ['string', 'number', 'bigint'].includes(typeof input) || input instanceof Date
      if (!isId)
        return reading.fail('type', `must be a ${targetClass().name} or its id, not ${kindOf(input)}`)
      if (typeof input === 'number' && Math.abs(input) >= 2 ** 53 && reading.mode !== 'snapshot') {
        const cause = 'but a number past 2^53 has lost digits. Send the id as text'
        return reading.fail('type', `must be a ${targetClass().name} or its id, ${cause}`)
      }
      const type = primary()
      const id = convertValue(type, input)
      if (id instanceof Failure) return report(reading, id)
      if (id == null) return id
      // Input may spell the key as its record's input does, or as it is stored. Steps such as `trim` serve both.
      invariant(type.toKey !== undefined, 'a primary key with toKey')
      const key = type.toKey(id, reading.mode)
      const isStable = key !== id && key != null && type.toKey(key, reading.mode) === key
      return isStable ? key : id
    },
    snapshot: json,
    toJSON: json,
    // A draft hands on the new record that it holds, which its commit then adds.
    toInput(value, { node, key }) {
      const owner = defined(ownerOf(node), 'a store above a link')
      const link = knownLink(owner.schema, owner.fieldAt(node === owner ? key : node.key))
      const target = pendingOf(owner, link)?.targets.find((each) => idOfTarget(each) === value)
      return target instanceof StoreNode ? target.instance : value
    },
  }
}

/** The records and ids in a link's input; undefined if it has something else. */
function readTargets(link: Link, id: FieldType, input: unknown, reading: Reading): unknown[] | undefined {
  const { path, issues } = reading
  const issueCount = issues.length
  const isEmpty = input == null || input === ''
  if (isEmpty) return []
  const items = link.many ? listItemsOf(input) : [input]
  if (!items) reading.fail('type', `must be a list, not ${kindOf(input)}`)
  const targets = items?.map((item, index) => {
    if (link.many) path.push(index)
    const target = readTarget(link, id, item, reading)
    if (link.many) path.pop()
    return target
  })
  return issues.length > issueCount ? undefined : targets
}

/** One target of a link: a record's node if the record may have to be added, or else its id. */
function readTarget(link: Link, id: FieldType, input: unknown, reading: Reading): unknown {
  const { target } = link
  if (typeof input === 'object') {
    const node = findNode(input)
    const isCopied = reading.mode === 'json'
    if (node && isKindOf(node.schema, target)) {
      const record = draftOriginalOf(node) ?? node
      // One that is in place is kept by its id, so that a draft cannot bring it back after a delete.
      const isInPlace =
        !reading.node.fresh && record.parent && record.parent === collectionFor(reading.node, link)
      return isCopied || isInPlace ? node.id : record
    }
    const { name } = primaryOf(target)
    const isReference =
      isRecord(input) &&
      name in input &&
      (Object.is(input, reading.operator) || Object.keys(input).length === 1)
    if (isReference && !node) input = (input as Record<string, unknown>)[name]
    else if (isPlainObject(input) && !isCopied) return readNewStore(target, input, reading)
  }
  return id.read(input, undefined, reading)
}
