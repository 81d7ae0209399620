// One table in React, with each library bound as its own manual advises. A subject gives a new, empty
// table: its component, and the three ways to change it.
import { observable, runInAction } from 'mobx'
import { observer as mobxObserver } from 'mobx-react-lite'
import { memo } from 'react'
import { jsx, jsxs } from 'react/jsx-runtime'
import { Store, types } from 'statekeep'
import { observer, useValue } from 'statekeep/react'
import { create } from 'zustand'

class Row extends Store.with({ id: types.id, label: types.str, count: types.int }) {}
class Table extends Store.with({ rows: types.listOf(Row) }) {}

function paragraph({ id, label, count }) {
  return jsxs('p', { children: [id, ' ', label, ' ', count] })
}

function linesOf(rows, Line) {
  return rows.map((row) => jsx(Line, { row }, row.id))
}

function observedTable(observe, table) {
  const Line = observe(({ row }) => paragraph(row))
  return observe(() => linesOf(table.rows, Line))
}

function editsInPlace(table) {
  return {
    setLabel(index, label) {
      runInAction(() => {
        table.rows[index].label = label
      })
    },
    remove: (index) => runInAction(() => table.rows.splice(index, 1)),
  }
}

function withObserver() {
  const table = new Table()
  const load = (rows) => table.fromJSON({ rows })
  return { App: observedTable(observer, table), load, ...editsInPlace(table) }
}

function withUseValue() {
  const table = new Table()
  const Line = memo(function Line({ row }) {
    return paragraph(useValue(() => ({ id: row.id, label: row.label, count: row.count })))
  })
  function App() {
    const rows = useValue(() => table.rows)
    return linesOf(rows, Line)
  }
  return { App, load: (rows) => table.fromJSON({ rows }), ...editsInPlace(table) }
}

function withMobx() {
  const table = observable({ rows: [] })
  function load(rows) {
    runInAction(() => {
      table.rows = rows
    })
  }
  return { App: observedTable(mobxObserver, table), load, ...editsInPlace(table) }
}

function withZustand() {
  const useTable = create(() => ({ ids: [], rows: new Map() }))
  const Line = memo(function Line({ id }) {
    return paragraph(useTable((state) => state.rows.get(id)))
  })
  function App() {
    const ids = useTable((state) => state.ids)
    return ids.map((id) => jsx(Line, { id }, id))
  }
  return {
    App,
    load(rows) {
      useTable.setState({ ids: rows.map((row) => row.id), rows: new Map(rows.map((row) => [row.id, row])) })
    },
    setLabel(index, label) {
      const { ids, rows } = useTable.getState()
      const id = ids[index]
      useTable.setState({ rows: new Map(rows).set(id, { ...rows.get(id), label }) })
    },
    // The row stays in the map, which spares Zustand a copy of it.
    remove: (index) => useTable.setState(({ ids }) => ({ ids: ids.toSpliced(index, 1) })),
  }
}

export const subjects = {
  observer: withObserver,
  useValue: withUseValue,
  MobX: withMobx,
  Zustand: withZustand,
}
