// A collection and a query keep their state in private fields, which no generic code can see.

import { $mobx, observable } from 'mobx'
import { inspectionMembers } from '../../store/inspection.js'

/** A collection or a query, as libraries see it. */
interface RecordHolder {
  readonly records: readonly unknown[]
}

let arrayAdministration: unknown

/**
 * Makes the descriptor of `records`, the one enumerable property of a collection or a query. Through it,
 * matchers compare the records, and loggers and copiers reach them.
 */
export function recordsProperty<Holder>(read: (holder: Holder) => unknown[]): PropertyDescriptor {
  return {
    enumerable: true,
    get(this: Holder) {
      // MobX's `toJS` copies the items only of an array that it takes for its own.
      arrayAdministration ??= Reflect.get(observable.array(), $mobx)
      return Object.freeze(Object.defineProperty(read(this), $mobx, { value: arrayAdministration }))
    },
  }
}

/** Gives a new collection or query its `records`, and its class what Node's `inspect` and `toJS` ask for. */
export function showRecords(holder: object, property: PropertyDescriptor): void {
  Object.defineProperty(holder, 'records', property)
  if ($mobx in holder) return
  const members = inspectionMembers()
  for (const key of Reflect.ownKeys(members)) {
    const member = Object.getOwnPropertyDescriptor(members, key)
    Object.defineProperty(Object.getPrototypeOf(holder), key, { ...member, enumerable: false })
  }
}

/** The records in a library's copy of a collection or a query. It has the class, but no private fields. */
export function copiedRecords<T>(copy: unknown): T[] {
  return [...(copy as RecordHolder).records] as T[]
}
