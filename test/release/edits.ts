import type { Library } from './library.js'

/** A seeded source of choices. */
export interface Chance {
  below: (limit: number) => number
  pick: <T>(items: T[]) => T
}

function insert(list, item, { below }: Chance): void {
  list.splice(below(list.length + 1), 0, item)
}

function toggle(set, item): void {
  if (!set.delete(item)) set.add(item)
}

/** Gives every field of `Kinds` a new value. */
export function editEveryKind(library: Library, kinds, mark: string, chance: Chance): void {
  for (const edit of kindEdits(library, kinds, mark, chance)) edit()
}

/** Makes one edit of the board. `mark` is a text that no other edit uses. */
export function editAtRandom(library: Library, board, mark: string, chance: Chance): void {
  const groups = [
    cardEdits(board, mark, chance),
    moves(board, chance),
    kindEdits(library, board.kinds, mark, chance),
  ]
  chance.pick(chance.pick(groups))()
}

function cardEdits(board, mark: string, chance: Chance): (() => unknown)[] {
  const { below, pick } = chance
  const addCard = () => board.cards.add({ id: mark, title: mark, steps: [{ text: mark }] })
  const card = pick([...board.cards])
  const tag = pick([...board.tags])
  if (!card) return [addCard]
  return [
    addCard,
    addCard,
    () => board.cards.delete(card),
    () => (card.title = mark),
    () => (card.storyPoints = pick([1, 2, null])),
    () => toggle(card.labels, pick(['x', 'y', 'z'])),
    () => insert(card.steps, { text: mark }, chance),
    () => card.steps.forEach((step) => (step.done = !step.done)),
    () => (card.blocker = pick([null, ...board.cards])),
    () => card.tags.push(tag),
    () => tag.tagged.shift(),
    () => insert(card.watchers, tag, chance),
    () => board.tags.add({ code: mark }),
    () => insert(board.numbers, below(3), chance),
    () => board.numbers.splice(below(3), 1),
  ]
}

function moves(board, chance: Chance): (() => unknown)[] {
  const { below, pick } = chance
  const stepLists = [...board.lanes.values(), ...[...board.cards].map((card) => card.steps)]
  const takeOne = (list) => list.splice(below(list.length), 1)[0]
  return [
    () => {
      const card = pick([...board.cards])
      if (!card) return
      board.cards.delete(card)
      insert(board.archive, card, chance)
    },
    () => {
      const card = takeOne(board.archive)
      if (card && !board.cards.has(card.id)) board.cards.add(card)
    },
    () => {
      const step = takeOne(pick(stepLists))
      if (step) insert(pick(stepLists), step, chance)
    },
    () => pick([board.archive, board.numbers, ...stepLists]).reverse(),
  ]
}

function kindEdits({ update }: Library, kinds, mark: string, chance: Chance): (() => unknown)[] {
  const { below, pick } = chance
  const day = new Date(Date.UTC(2031, 0, 1 + below(3)))
  const key = pick(['one', 'two', 'three'])
  return [
    () => update(kinds, 'val', (value: any) => void insert(value.deep.list, mark, chance)),
    () => Object.assign(kinds, { simpleVal: mark, booleanVal: !kinds.booleanVal, aliased: mark }),
    () => Object.assign(kinds, { numberVal: pick([Infinity, below(9)]), customVal: [below(9), 0] }),
    () => (kinds.ref.name = mark),
    () => (kinds.optionalRef.name = mark),
    () => (kinds.customRef.size = 1 + below(9)),
    () => insert(kinds.array, pick([mark, { mark }]), chance),
    () => kinds.refArray.reverse(),
    () => (pick<any>(kinds.customRefArray).name = mark),
    () => kinds.map.delete(key) || kinds.map.set(key, { mark }),
    () => (kinds.refMap.get('key').name = mark),
    () => Object.assign(kinds, { str: `${mark} ☕\u0000`, int: below(99), float: below(99) / 7 }),
    () => Object.assign(kinds, { bool: !kinds.bool, enum: pick(['low', 'high']), union: pick([1, '1']) }),
    () => Object.assign(kinds, { datetime: day, date: day.toISOString().slice(0, 10) }),
    () => Object.assign(kinds, { bigint: BigInt(2 + below(9)) ** 70n, decimal: `${below(9)}.50` }),
    () => Object.assign(kinds, { bytes: new Uint8Array([0, below(256)]), regexp: new RegExp(key, 'u') }),
    () => insert(pick(kinds.grid), below(2), chance),
    () => kinds.dict.set(key, day),
    () => toggle(kinds.set, day),
    () => Object.assign(kinds, { tuple: [mark, 2], custom: [0, below(9)], schema: { mark } }),
    () => (kinds.obj.name = mark),
    () => insert(kinds.blocks, pick([{ kind: 'text', words: [mark] }, { kind: 'picture' }]), chance),
    () => update(kinds, 'any', (value: any) => void insert(value.list, { mark }, chance)),
  ]
}
