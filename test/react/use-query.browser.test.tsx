import fc from 'fast-check'
import { useQuery } from 'statekeep/react'
import { expect, test, vi } from 'vitest'
import { notebookOf } from './models.js'
import { inEachMode, settle } from './mount.js'

inEachMode(({ mount, calls, Found, Selected }) => {
  test('an inline query is live, and follows its props', async () => {
    const { notes } = notebookOf('a', 'b', 'c')
    const onRender = () => {}
    const view = mount(<Found notes={notes} from={1} onRender={onRender} />)
    expect(view.text).toBe('bc')
    notes.add({ id: 'd', text: 'd', rank: 9 })
    notes.get('b').rank = 5
    await settle()
    expect(view.text).toBe('cbd')
    view.render(<Found notes={notes} from={0} onRender={onRender} />)
    notes.delete('d')
    await settle()
    expect(view.text).toBe('acb')
  })

  test('an edit that leaves the answer alone renders only its row', async () => {
    const { notes } = notebookOf('a', 'b', 'c')
    const onRender = vi.fn()
    const view = mount(<Found notes={notes} from={1} onRender={onRender} />)
    onRender.mockClear()
    notes.get('a').text = 'not shown'
    notes.get('c').rank = 7
    notes.get('b').text = 'B'
    await settle()
    expect([view.text, onRender.mock.calls.flat()]).toEqual(['Bc', Array(calls).fill('B')])
  })

  test('the screen equals a plain scan after random edits and new props', async () => {
    const step = fc.record({
      kind: fc.constantFrom('upsert', 'upsert', 'delete', 'props'),
      id: fc.constantFrom('a', 'b', 'c', 'd'),
      number: fc.nat(4),
    })
    const property = fc.asyncProperty(fc.array(fc.array(step, { maxLength: 3 })), async (turns) => {
      const { notes } = notebookOf('a', 'b')
      let from = 0
      const screen = (rank) => <Found notes={notes} from={rank} onRender={() => {}} />
      const view = mount(screen(from))
      for (const turn of turns) {
        for (const { kind, id, number } of turn) {
          if (kind === 'upsert') notes.upsert({ id, text: id + number, rank: number })
          else if (kind === 'delete') notes.delete(id)
          else view.render(screen((from = number)))
        }
        await new Promise((resolve) => setTimeout(resolve))
        const scan = [...notes].filter(({ rank }) => rank >= from).sort((a, b) => a.rank - b.rank)
        expect(view.text).toBe(scan.map(({ text }) => text).join(''))
      }
    })
    await fc.assert(property, { seed: 1, numRuns: 40 })
  })

  test('the records keep one array from render to render', () => {
    const { notes } = notebookOf('a')
    const answers = []
    const screen = () => <Found notes={notes} from={0} onRender={(each) => answers.push(each)} />
    mount(screen()).render(screen())
    const arrays = answers.filter(Array.isArray)
    expect(arrays).toHaveLength(2 * calls)
    expect(arrays.at(-1)).toBe(arrays[calls - 1])
  })

  test('select watches the fields that it reads, and unchanged rows keep their identity', async () => {
    const { notes } = notebookOf('a', 'b')
    const onRender = vi.fn()
    const view = mount(<Selected notes={notes} suffix="!" onRender={onRender} />)
    const [before] = onRender.mock.lastCall
    onRender.mockClear()
    notes.get('b').rank = 4
    await settle()
    expect(onRender).not.toHaveBeenCalled()
    notes.get('b').text = 'B'
    await settle()
    expect([view.text, onRender.mock.calls.length]).toEqual(['a!B!', calls])
    expect(onRender.mock.lastCall[0][0]).toBe(before[0])
    view.render(<Selected notes={notes} suffix="?" onRender={onRender} />)
    expect(view.text).toBe('a?B?')
  })
})

test('a collection or null in place of a query gets a clear error', () => {
  for (const given of [notebookOf().notes, null])
    expect(() => useQuery(given)).toThrow('useQuery takes a query')
})
