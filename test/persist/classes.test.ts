import { State, Store } from 'statekeep'
import { memoryStorage, persist } from 'statekeep/persist'
import { expect, test } from 'vitest'

test('an edit that would make a store reload as another class is reported until it is mended', async () => {
  class Circle extends Store.with({ kind: State.byVal }) {}
  class Square extends Store.with({ kind: State.byVal }) {}
  const Drawing = Store.with({
    shapes: State.byCustomRefArray(({ kind }) => (kind === 'circle' ? Circle : Square)),
  })
  const drawing = new Drawing().fromJSON({ shapes: [{ kind: 'circle' }] })
  const saved = persist(drawing, { name: 'drawing', storage: memoryStorage(), onError() {} })
  await saved.ready
  drawing.shapes[0].kind = 'square'
  await expect(saved.flush()).rejects.toThrow(/shapes\[0\]: this Circle would come back/)
  drawing.shapes[0].kind = 'circle'
  await saved.flush()
  expect(saved.status).toBe('saved')
  await saved.dispose()
})
