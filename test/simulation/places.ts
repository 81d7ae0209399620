// Finds the values that edits have written. Each is unique: `v12.1` is the second value of step 12.

const VALUE = /v\d+\.\d+/g

/** Where a value is. A record is known by the value of its `id` or `name`, and has that value's place. */
export interface Place {
  /** The nearest record around it, and the keys from there, as in `v0.1/style/color`. */
  slot: string
  /** The records around it, outermost first. */
  owners: string[]
  isRecord: boolean
  isListItem: boolean
  /** How often it occurs. */
  count: number
}

/** The place of each value in one state. */
export type Places = Map<string, Place>

/** The values anywhere in some JSON. */
export function valuesIn(json): string[] {
  return JSON.stringify(json ?? null).match(VALUE) ?? []
}

/** The places of the values in a snapshot, of any edition of the app. */
export function placesIn(snapshot): Places {
  const places: Places = new Map()
  const add = (value, place) => places.set(value, { ...place, count: (places.get(value)?.count ?? 0) + 1 })

  function visit(json, slot: string, owners: string[], isListItem: boolean): void {
    if (typeof json === 'string') {
      for (const value of json.match(VALUE) ?? []) add(value, { slot, owners, isListItem, isRecord: false })
    } else if (Array.isArray(json)) {
      for (const item of json) visit(item, slot, owners, true)
    } else if (json && typeof json === 'object') {
      const { id, name, ...fields } = json
      const record = id ?? name
      if (record) add(record, { slot, owners, isListItem, isRecord: true })
      for (const [key, value] of Object.entries(fields)) {
        const field = key === 'heading' ? 'title' : key
        visit(value, `${record ?? slot}/${field}`, record ? [...owners, record] : owners, false)
      }
    }
  }

  visit(snapshot, '', [], false)
  return places
}

/** What lies between two states: the values that came, those that went, the records that moved, and those that were reordered. */
export function compare(before: Places, after: Places) {
  const select = (places: Places, test) => new Map([...places].filter(([value, place]) => test(value, place)))
  const stays = (value) => before.get(value)?.slot === after.get(value)?.slot
  /** The items that stay in a record's list, and come before it. */
  const aheadOf = (record, places: Places) => {
    const { slot } = places.get(record)!
    const items = [...places.keys()].filter((value) => places.get(value)!.slot === slot && stays(value))
    return items.slice(0, items.indexOf(record)).sort().join()
  }
  return {
    written: select(after, (value) => !before.has(value)),
    removed: select(before, (value) => !after.has(value)),
    moved: select(after, (value, { slot }) => before.has(value) && before.get(value)!.slot !== slot),
    reordered: select(
      after,
      (value, { isRecord }) => isRecord && stays(value) && aheadOf(value, before) !== aheadOf(value, after),
    ),
  }
}
