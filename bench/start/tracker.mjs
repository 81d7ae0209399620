// An issue tracker as apps declare one: with a date, an index, a list and a link.
import { collectionOf, Store, types } from 'statekeep'

export class Project extends Store.with({ id: types.id, name: types.str.required }) {}

export const issueFields = {
  id: types.id,
  title: types.str.trim.required,
  body: types.str,
  state: types.enum(['open', 'done']).default('open'),
  updated: types.datetime.index,
  tags: types.listOf(types.str),
  project: types.objOf(() => Project).linkTo,
}

class Issue extends Store.with(issueFields) {}

export class Tracker extends Store.with({ projects: collectionOf(Project), issues: collectionOf(Issue) }) {}

const PROJECTS = 50

/** The tracker's data. The issues are not in the order of their dates. */
export function makeData(count) {
  const projects = Array.from({ length: PROJECTS }, (_, n) => ({ id: `p${n}`, name: `Project ${n}` }))
  const issues = Array.from({ length: count }, (_, n) => ({
    id: `i${n}`,
    title: `Issue number ${n}`,
    body: 'Steps to reproduce, and what was expected. '.repeat(3) + n,
    state: n % 3 ? 'open' : 'done',
    updated: new Date(1.7e12 + ((n * 7919) % count) * 1000).toISOString(),
    tags: [`a${n % 7}`, `b${n % 11}`],
    project: `p${n % PROJECTS}`,
  }))
  return { projects, issues }
}
