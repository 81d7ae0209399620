import { runInAction } from 'mobx'
import { applySnapshot, getSnapshot, State, Store, transact, types, update } from 'statekeep'

export class Twig extends Store.with({
  label: State.alias('la/b~el', State.byVal),
  data: State.byVal,
  words: State.byArray,
  marks: State.byMap,
  only: State.byOptionalRef(() => Twig),
  twigs: State.byRefArray(() => Twig),
  named: State.byRefMap(() => Twig),
  flags: types.setOf(types.int),
  grid: types.listOf(types.listOf(types.int)),
}) {}

/** A seeded source of whole numbers below a bound. */
export function seeded(seed) {
  let state = seed * 2654435761 + 1
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * bound)
  }
}

export function allTwigs(twig) {
  return [twig, ...[twig.only ?? [], ...twig.twigs, ...twig.named.values()].flat().flatMap(allTwigs)]
}

export const plain = (store) => JSON.parse(JSON.stringify(getSnapshot(store)))

export function startingTree() {
  return new Twig().fromJSON({ twigs: [{ words: ['a', 'b'] }, { twigs: [{}, {}] }, {}], named: { a: {} } })
}

/** Makes one random change set of one to four writes. */
export function editAtRandom(root, random) {
  const pick = (items) => items[random(items.length)]
  const key = () => pick(['a', 'b', '__proto__', 'x/y', ''])
  const fresh = () => new Twig().fromJSON({ 'la/b~el': random(100), words: [key()] })

  function takeSome(twig) {
    const way = random(3)
    if (way === 0) return twig.twigs.splice(random(twig.twigs.length), 1)[0]
    const name = key()
    const taken = way === 1 ? twig.named.get(name) : twig.only
    if (way === 1) twig.named.delete(name)
    else twig.only = null
    return taken
  }

  function put(child) {
    const twig = pick(allTwigs(root))
    const way = random(4)
    if (way === 0) twig.only = child
    else if (way === 1) twig.named.set(key(), child)
    else twig.twigs.splice(random(twig.twigs.length + 1), 0, child)
  }

  const writes = [
    (twig) => (twig.label = pick([1, 2, 'text', null, undefined])),
    (twig) => (twig.data = { list: [1, { deep: random(3) }], [key()]: random(3) }),
    (twig) =>
      twig.data &&
      update(twig, 'data', (data) => {
        data.list.splice(random(3), random(2), ...[{ deep: random(3) }, 7].slice(random(3)))
        if (random(2)) data.b = random(3)
        else delete data.a
      }),
    (twig) => twig.words.splice(random(4), random(3), ...[key(), key()].slice(random(3))),
    (twig) => twig.words.length > 0 && (twig.words[random(twig.words.length)] = key()),
    (twig) => twig.words.sort(),
    (twig) => twig.marks.set(key(), pick([1, 2, { n: 1 }])),
    (twig) => twig.marks.delete(key()),
    (twig) => (random(2) ? twig.flags.add(random(4)) : twig.flags.delete(random(4))),
    (twig) => (twig.grid.length > random(3) ? pick(twig.grid).push(random(3)) : twig.grid.push([random(3)])),
    (twig) => (random(2) ? twig.grid.reverse() : twig.grid.shift()),
    (twig) => twig.twigs.reverse(),
    (twig) => (twig.twigs = twig.twigs.filter(() => random(4))),
    (twig) =>
      (twig.twigs = twig.twigs
        .map((item) => [random(9), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item)),
    () => put(fresh()),
    () => put(fresh()),
    takeSome,
    (twig) => {
      const child = takeSome(twig)
      if (!child) return
      if (random(2)) child.label = 'on its way'
      put(child)
    },
    (twig) => {
      const child = takeSome(twig)
      if (child) pick(allTwigs(root)).twigs.push({ label: 'wrapper', twigs: [child] })
    },
    (twig) => {
      const child = takeSome(twig)
      if (!child) return
      root.twigs.push({ twigs: [child] })
      child.words.push('passing through')
      put(root.twigs.at(-1).twigs.pop())
    },
    (twig) => applySnapshot(twig, plain(pick(allTwigs(root).slice(-3)))),
    (twig) => {
      try {
        transact(root, () => {
          takeSome(twig)
          twig.words.push('never')
          throw new RangeError()
        })
      } catch (error) {
        if (!(error instanceof RangeError)) throw error
      }
    },
  ]
  runInAction(() => {
    for (let count = 1 + random(4); count > 0; count--) pick(writes)(pick(allTwigs(root)))
  })
}
