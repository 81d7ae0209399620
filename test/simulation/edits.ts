// What a user can do to the board. An edit gives its line of the trace, or nothing if it found no target.
// Whatever it writes comes from `newValue()`, and is how the oracle follows it. So a new edit needs only an entry here.

/** Every card, with the list that holds it. A pinned card has its key instead. */
function cardsOf(board) {
  const inList = (list) => list.flatMap((card) => [{ card, list }, ...inList(card.cards)])
  return [
    ...board.columns.flatMap((column) => inList(column.cards)),
    ...inList(board.inbox),
    ...[...board.pinned].flatMap(([key, card]) => [{ card, key }, ...inList(card.cards)]),
  ]
}

/** Every list that takes cards. Columns are there twice, to be chosen more often. */
function cardListsOf(board) {
  const owners = [...board.columns, ...board.columns, ...cardsOf(board).map(({ card }) => card)]
  return [{ name: 'inbox', list: board.inbox }, ...owners.map(({ id, cards }) => ({ name: id, list: cards }))]
}

function takeOut(board, { card, list, key }): void {
  if (list) list.splice(list.indexOf(card), 1)
  else board.pinned.delete(key)
}

function holds(card, list): boolean {
  return card.cards === list || card.cards.some((child) => holds(child, list))
}

function insertAnywhere(list, item, random): void {
  list.splice(random.below(list.length + 1), 0, item)
}

/** Makes an edit that works on one card. */
function onCard(edit) {
  return (context) => {
    const place = context.random.pick(cardsOf(context.board))
    const line = place && edit(place.card, context, place)
    return line && `card ${place.card.id}: ${line}`
  }
}

/** Makes an edit that works on the board or on one card, for the fields that both have. */
function onBoardOrCard(edit) {
  return (context) => (context.random.below(3) === 0 ? edit(context.board, context) : onCard(edit)(context))
}

function setField(record, field: string, value): string {
  record[field] = value
  return `${field} = ${value}`
}

/** The edits by name. Each gets `{ board, app, library, random, newValue }`. */
export const EDITS = {
  setTitle: onBoardOrCard((record, { newValue }) => setField(record, 'title', newValue())),
  clearTitle: onBoardOrCard((record) => setField(record, 'title', null)),
  setComment: onCard((card, { newValue }) => 'comment' in card && setField(card, 'comment', newValue())),

  updateStyle: onBoardOrCard((record, { library, random, newValue }) => {
    const key = random.pick(['color', 'font'])
    const value = random.below(5) === 0 ? undefined : newValue()
    library.update(record, 'style', (style) => {
      if (value) style[key] = value
      else delete style[key]
    })
    return `update style.${key} = ${value}`
  }),

  changeSetting({ board, random, newValue }) {
    const key = random.pick(['theme', 'language'])
    if (random.below(4) === 0) return board.settings.delete(key) && `delete settings.${key}`
    board.settings.set(key, newValue())
    return `settings.${key} = ${board.settings.get(key)}`
  },

  changeMembers({ board, random, newValue }) {
    const member = random.pick([...board.members, newValue()])
    if (board.members.delete(member)) return `delete member ${member}`
    board.members.add(member)
    return `add member ${member}`
  },

  addTag: onBoardOrCard(({ tags }, { random, newValue }) => {
    insertAnywhere(tags, newValue(), random)
    return `insert into tags, now [${tags}]`
  }),
  removeTag: onBoardOrCard(({ tags }, { random }) => {
    return tags.length > 0 && `remove tag ${tags.splice(random.below(tags.length), 1)}`
  }),
  replaceTag: onBoardOrCard(({ tags }, { random, newValue }) => {
    return tags.length > 0 && `tags.${setField(tags, String(random.below(tags.length)), newValue())}`
  }),
  reverseTags: onBoardOrCard(({ tags }) => tags.length > 1 && `reverse tags, now [${tags.reverse()}]`),
  assignTags: onBoardOrCard((record, { newValue }) => {
    return setField(record, 'tags', [...record.tags.slice(1), newValue()])
  }),

  addCheck: onCard((card, { app, random, newValue }) => {
    const check = app.Check.create({ name: newValue() })
    insertAnywhere(card.checks, check, random)
    return `add check ${check.name}`
  }),
  editCheck: onCard((card, { random, newValue }) => {
    const check = random.pick(card.checks)
    return check && `check ${check.name}: ${setField(check, 'text', newValue())}`
  }),
  removeCheck: onCard(({ checks }, { random }) => {
    return checks.length > 0 && `remove check ${checks.splice(random.below(checks.length), 1)[0].name}`
  }),

  addCard({ board, app, random, newValue }) {
    const { name, list } = random.pick(cardListsOf(board))
    const card = app.Card.create({ id: newValue(), title: newValue(), style: {} })
    insertAnywhere(list, card, random)
    return `add card ${card.id} with title ${card.title} to ${name}`
  },
  deleteCard: onCard((_card, { board }, place) => {
    takeOut(board, place)
    return 'delete'
  }),
  moveCard: onCard((card, { board, library, random }, place) => {
    const { name, list } = random.pick(cardListsOf(board).filter((target) => !holds(card, target.list)))
    library.transact(board, () => {
      takeOut(board, place)
      insertAnywhere(list, card, random)
    })
    return `move to ${name}`
  }),
  pinCard: onCard((card, { board, library, newValue }, place) => {
    const key = newValue().replace('v', 'pin')
    library.transact(board, () => {
      takeOut(board, place)
      board.pinned.set(key, card)
    })
    return `move to pinned.${key}`
  }),

  addColumn({ board, app, random, newValue }) {
    const column = app.Column.create({ id: newValue() })
    insertAnywhere(board.columns, column, random)
    return `add column ${column.id}`
  },
  deleteColumn({ board: { columns }, random }) {
    return columns.length > 0 && `delete column ${columns.splice(random.below(columns.length), 1)[0].id}`
  },
  reverseColumns: ({ board }) => board.columns.reverse().length > 1 && 'reverse columns',

  /** There are few keys to choose from, so that two devices add the same one. */
  addLabel({ board, random, newValue }) {
    const id = random.pick(['v0.100', 'v0.101'])
    if (board.labels.has(id)) return undefined
    return `add label ${id} with title ${board.labels.add({ id, title: newValue() }).title}`
  },
  editLabel({ board, random, newValue }) {
    const label = random.pick([...board.labels])
    return label && `label ${label.id}: ${setField(label, 'title', newValue())}`
  },
  deleteLabel({ board, random }) {
    const label = random.pick([...board.labels])
    return label && board.labels.delete(label) && `delete label ${label.id}`
  },

  applySnapshot({ board, library, newValue }) {
    const snapshot = board.toJSON()
    snapshot.tags.push(newValue())
    library.applySnapshot(board, snapshot)
    return `apply a snapshot with tags [${snapshot.tags}]`
  },
}
