import { observable, runInAction } from 'mobx'
import {
  createRef,
  forwardRef,
  memo,
  startTransition,
  StrictMode,
  Suspense,
  useEffect,
  useLayoutEffect,
} from 'react'
import { Store, types } from 'statekeep'
import { observer, Observer, useValue } from 'statekeep/react'
import { describe, expect, test, vi } from 'vitest'
import { userEvent } from 'vitest/browser'
import * as compiled from './components.tsx?compiled'
import { Table } from './models.js'
import { Boundary, expectCaughtError, inEachMode, mount, observersOf, settle } from './mount.js'

const tableOf = (length) => Table.create({ rows: Array.from({ length }, () => ({ text: 'old' })) })

test('React Compiler has compiled the components', () => {
  for (const component of Object.values(compiled).filter(({ name }) => name !== 'Loaded'))
    expect(String(component)).toMatch(/\$\[0\]/)
})

test('useValue renders again for an object that is changed in place and assigned again', async () => {
  const note = Store.with({ data: types.any }).create({ data: { size: { width: 1 } } })
  const Width = () => useValue(() => note.data.size).width
  const view = mount(<Width />)
  const { data } = note
  data.size.width = 2
  note.data = data
  await settle()
  expect(view.text).toBe('2')
})

inEachMode(({ mount, calls, AddButton, Items, Owner, Property, Rows, Value }) => {
  test('editing one row of 1,000 renders that row and nothing else', async () => {
    const table = tableOf(1000)
    const onRender = vi.fn()
    const { container } = mount(<Rows table={table} onRender={onRender} />)
    onRender.mockClear()
    table.rows[500].text = 'new'
    await settle()
    expect(onRender.mock.calls.flat()).toEqual(Array(calls).fill('new'))
    expect(container.children[500].textContent).toBe('new')
    table.rows.pop()
    await settle()
    expect(container.children).toHaveLength(999)
  })

  test('a date that is changed in place and then assigned as a copy is shown', async () => {
    const task = Store.with({ due: types.datetime }).create({ due: '2030-01-01' })
    const view = mount(<Value read={() => task.due} />)
    task.due = new Date(task.due.setUTCDate(2))
    await settle()
    expect(view.text).toContain('2030-01-02')
  })

  test('an observable array, map or set comes back as a copy that changes with it', async () => {
    const table = new Table()
    const views = ['tags', 'scores', 'marks'].map((name) => mount(<Items read={() => table[name]} />))
    table.tags.push('a')
    table.scores.set('b', 1)
    table.marks.add('c')
    await settle()
    expect(views.map(({ text }) => text)).toEqual(['["a"]', '[["b",1]]', '["c"]'])
    table.scores.set('b', 2)
    await settle()
    expect(views[1].text).toBe('[["b",2]]')
  })

  test('new props move the subscription', async () => {
    const [first, second] = [Table.create({ title: 'first' }), Table.create({ title: 'second' })]
    const view = mount(<Property store={first} name="title" />)
    view.render(<Property store={second} name="title" />)
    expect(view.text).toBe('second')
    second.title = 'edited'
    first.title = 'unseen'
    await settle()
    expect(view.text).toBe('edited')
  })

  test('a read that throws reaches the error boundary', async () => {
    const table = tableOf(1)
    const view = mount(
      <Boundary>
        <Value read={() => table.rows[0].text} />
      </Boundary>,
    )
    table.rows.pop()
    await settle()
    expect(view.text).toMatch(/^caught Cannot read/)
    expectCaughtError()
  })

  test('a local store is made once and reaches its children through a context', async () => {
    const view = mount(<Owner create={() => new Table()} />)
    await userEvent.click(view.container.querySelector('button'))
    view.render(<Owner create={() => new Table()} />)
    await settle()
    expect(view.text).toBe('1')
  })

  test('a context without a provider says so', () => {
    expect(
      mount(
        <Boundary>
          <AddButton />
        </Boundary>,
      ).text,
    ).toBe('caught noProvider')
    expectCaughtError()
  })

  test('unmounting ends the subscription', () => {
    const box = observable.box(1)
    const view = mount(<Value read={() => box.get()} />)
    view.render(<Value read={() => box.get() + 1} />)
    expect(observersOf(box)).toBe(1)
    view.render(null)
    expect(observersOf(box)).toBe(0)
  })

  test('a render that suspends subscribes to nothing, and misses no update', async () => {
    const box = observable.box('before')
    const { Gate, open } = gate()
    const view = mount(
      <Suspense fallback="waiting">
        <Value read={() => box.get()} />
        <Gate />
      </Suspense>,
    )
    expect([view.text, observersOf(box)]).toEqual(['waiting', 0])
    runInAction(() => box.set('after'))
    open()
    await expect.poll(() => view.text).toBe('"after"')
    await expect.poll(() => observersOf(box)).toBe(1)
  })

  test('the screen stays live during a transition, which then shows current state', async () => {
    const [first, second] = [Table.create({ title: 'a' }), Table.create({ title: 'b' })]
    const { Gate, open } = gate()
    const screen = (store, extra) => (
      <Suspense>
        <Property store={store} name="title" />
        {extra}
      </Suspense>
    )
    const view = mount(screen(first))
    startTransition(() => view.root.render(view.wrap(screen(second, <Gate />))))
    await settle()
    first.title = 'a2'
    second.title = 'b2'
    await settle()
    expect(view.text).toBe('a2')
    open()
    await expect.poll(() => view.text).toBe('b2')
  })

  test('dropped stores and unmounted components are collected', async () => {
    const survivor = Table.create({ title: 'lives on' })
    const view = mount(null)
    const references = (() => {
      const table = tableOf(3)
      const held = { by: 'a component that reads the survivor' }
      view.render(
        <>
          <Rows table={table} onRender={() => {}} />
          <Value read={() => [survivor.title, held.by]} />
        </>,
      )
      return [table, table.rows[0], held, view.container.firstChild].map((each) => new WeakRef(each))
    })()
    // React holds the previous tree until the next render.
    view.render('one')
    view.render('two')
    await expect.poll(() => (gc(), references.filter((each) => each.deref()).length)).toBe(0)
    expect(survivor.title).toBe('lives on')
  })
})

function gate() {
  let isOpen = false
  const { promise, resolve } = Promise.withResolvers()
  function Gate() {
    if (!isOpen) throw promise
    return null
  }
  return { Gate, open: () => resolve((isOpen = true)) }
}

describe('useValue', () => {
  function probe(read) {
    const answers = []
    function Probe() {
      answers.push(useValue(() => read()))
      return null
    }
    return { answers, Probe, view: mount(<Probe />) }
  }

  test('a change set is one render, and an equal answer is none', async () => {
    const table = new Table()
    const { answers } = probe(() => ({ title: table.title, isTagged: table.tags.length > 0 }))
    table.retitle('new', 'a')
    await settle()
    table.tags.push('b')
    await settle()
    expect(answers).toEqual([
      { title: undefined, isTagged: false },
      { title: 'new', isTagged: true },
    ])
  })

  test('an equal answer keeps its identity from render to render', () => {
    const table = Table.create({ tags: ['a'] })
    const { answers, Probe, view } = probe(() => table.tags)
    view.render(<Probe />)
    expect(answers).toHaveLength(2)
    expect(answers[1]).toBe(answers[0])
  })

  test('an answer with new objects inside is still one render for each change', async () => {
    const table = tableOf(2)
    const { answers } = probe(() => table.rows.map(({ text }) => ({ text })))
    table.rows[1].text = 'new'
    await settle()
    expect(answers.map((rows) => rows[1].text)).toEqual(['old', 'new'])
  })

  test('an answer that never equals itself does not render for ever', async () => {
    const table = Table.create({ title: 'a' })
    const { answers } = probe(() => new URLSearchParams({ title: table.title }))
    table.title = 'b'
    await settle()
    expect(String(answers.at(-1))).toBe('title=b')
    expect(answers.length).toBeLessThan(5)
  })

  test.each([
    ['an effect', useEffect, (title) => title],
    ['a layout effect', useLayoutEffect, (title) => title],
    [
      'an effect, under an answer that never equals itself',
      useEffect,
      (title) => new URLSearchParams({ title }),
    ],
  ])('a write between render and subscription is seen: in %s', async (_, useSomeEffect, wrap) => {
    const table = Table.create({ title: 'early' })
    function Writer() {
      useSomeEffect(() => void (table.title = 'late'), [])
      return null
    }
    const Reader = () => (
      <p>
        {String(useValue(() => wrap(table.title)))}
        <Writer />
      </p>
    )
    const view = mount(<Reader />)
    await settle()
    expect(view.text).toMatch(/late$/)
  })

  test('a write in the middle of a concurrent render commits no torn screen', async () => {
    const table = Table.create({ title: 'a' })
    const commits = []
    function Slow({ writes }) {
      const title = useValue(() => table.title)
      if (writes) queueMicrotask(() => (table.title = 'b'))
      // Long enough for React to yield.
      for (const start = performance.now(); performance.now() - start < 10;);
      useLayoutEffect(() => void commits.push(view.text))
      return title
    }
    const view = mount(null)
    startTransition(() =>
      view.root.render(
        <>
          <Slow writes />
          <Slow />
          <Slow />
        </>,
      ),
    )
    await expect.poll(() => view.text).toBe('bbb')
    expect(new Set(commits)).toEqual(new Set(['bbb']))
  })

  test('a row whose record is gone is removed before it can throw', async () => {
    const table = tableOf(2)
    const Cell = memo(({ index }) => useValue(() => table.rows[index].text))
    const List = () => useValue(() => table.rows).map((_, index) => <Cell key={index} index={index} />)
    const view = mount(<List />)
    table.rows.pop()
    await settle()
    expect(view.text).toBe('old')
  })

  test('a cached getter is not computed again for a new render', () => {
    const computed = vi.fn(() => 1)
    class Sum extends Store.with({ n: types.int }) {
      get total() {
        return this.n + computed()
      }
    }
    const sum = Sum.create({ n: 1 })
    const { Probe, view } = probe(() => sum.total)
    computed.mockClear()
    view.render(<Probe />)
    expect(computed).not.toHaveBeenCalled()
  })
})

describe('observer', () => {
  test('editing one row of 1,000 renders that row and nothing else', async () => {
    const table = tableOf(1000)
    const rendered = []
    const Row = observer(({ row }) => (rendered.push(row.text), (<p>{row.text}</p>)))
    const List = observer(
      () => (rendered.push('list'), table.rows.map((row, index) => <Row key={index} row={row} />)),
    )
    const { container } = mount(<List />)
    rendered.length = 0
    table.rows[500].text = 'new'
    await settle()
    expect([rendered, container.children[500].textContent]).toEqual([['new'], 'new'])
  })

  test('it forwards refs and keeps names and statics; it and Observer let go under StrictMode', async () => {
    const box = observable.box('a')
    const Bold = observer(forwardRef((_, ref) => <b ref={ref}>{box.get()}</b>))
    const Named = observer(
      Object.assign(
        function Named() {
          return null
        },
        { size: 3 },
      ),
    )
    expect([Named.type.name, Named.size]).toEqual(['Named', 3])
    expect(() => observer(Named)).toThrow(/already applies/)

    const ref = createRef()
    const view = mount(
      <>
        <Bold ref={ref} />
        <Observer>{() => box.get()}</Observer>
      </>,
      StrictMode,
    )
    runInAction(() => box.set('b'))
    await settle()
    expect([view.text, ref.current.tagName]).toEqual(['bb', 'B'])
    view.render(null)
    await expect.poll(() => (gc(), observersOf(box))).toBe(0)
  })
})
