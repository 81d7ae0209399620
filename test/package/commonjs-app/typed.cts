import { Store, types } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'

const counter = new (Store.with({ count: types.int.default(0) }))()
export const saved = persist(counter, { name: 'counter', storage: memoryStorage() })
// @ts-expect-error The count is a number.
counter.count = 'one'
