import { collectionOf, State, Store, types } from 'statekeep'

export class Row extends Store.with({ text: State.byVal }) {}

export class Table extends Store.with({
  title: State.byVal,
  rows: State.byRefArray(Row),
  tags: State.byArray,
  scores: State.byMap,
  marks: types.setOf(types.str),
}) {
  retitle(title, tag) {
    this.title = title
    this.tags.push(tag)
  }
}

export class Note extends Store.with({ id: types.id, text: types.str, rank: types.int.index }) {}

export class Notebook extends Store.with({
  title: types.str.default('Untitled'),
  cover: State.byRef(Row),
  notes: collectionOf(Note),
}) {}

export function notebookOf(...texts) {
  return Notebook.create({ notes: texts.map((text, rank) => ({ id: text, text, rank })) })
}
