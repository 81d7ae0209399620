const defaults = {
  title: 'untitled',
  is_pinned: false,
  sort_key: 1,
  tags: [],
  steps: ['start'],
  owner: { team: 'core' },
  next: null,
}
const hydrated = { ...defaults, title: 'a', is_pinned: true, sort_key: 3, tags: ['x'], next: defaults }

/** What decorators.fixture.ts prints when it was compiled well. */
export const rightReport = {
  defaults,
  hydrated,
  restored: hydrated,
  reset: defaults,
  created: { ...defaults, sort_key: 2 },
  subclass: { ...defaults, title: 'reminder', minutes: 5 },
  hydratedSubclass: { ...defaults, title: 'reminder', minutes: 9 },
  classes: [true, true, true],
  ownKeys: ['title', 'pinned', 'rank', 'tags', 'steps', 'owner', 'next', 'undeclared'],
  method: ['a (7)', 'b (7)'],
  list: [0, 1],
  decoratedClass: [0, 4],
  point: { x: 0, y: 2 },
  error: [true, 'lost', { status: 500 }],
  mixed: { id: 'j', done: true },
}
