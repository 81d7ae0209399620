import { reaction } from 'mobx'
import { assign, Store, types, ValidationError, type Query } from 'statekeep'
import type { Task } from './records.js'
import type { Tracker } from './tracker.js'

export const SORTS = { newest: 'Newest', priority: 'Priority', due: 'Due date', title: 'Title' } as const
const ORDERS = { newest: '-createdAt', priority: '-priority', due: 'due', title: 'title' } as const

/** What the list shows. It belongs to one window, so it lives in the URL and is not saved. */
export class Filters extends Store.with({
  search: types.str.default(''),
  project: types.str.default(''),
  assignee: types.str.default(''),
  label: types.str.default(''),
  status: types.enum(['todo', 'doing', 'done']),
  sort: types.enum(['newest', 'priority', 'due', 'title']).default('newest'),
}) {
  /** Whether anything but the project hides tasks. */
  get areNarrowing(): boolean {
    return !!(this.search.trim() || this.assignee || this.label || this.status)
  }

  /** The tasks that pass. A list gives its own `words`, which lag behind the search box. */
  tasksIn({ tasks }: Tracker, words = this.search): Query<Task> {
    const { project, assignee, label, status, sort } = this
    const search = words.trim()
    const query = tasks.find({
      ...(project && { project }),
      ...(assignee && { assignee }),
      ...(label && { labels: label }),
      ...(status && { status }),
      ...(search && { $text: { $search: search } }),
    })
    return query.order(ORDERS[sort])
  }

  widen(): void {
    this.fromJSON({ project: this.project, sort: this.sort })
  }

  /** Takes what it can from a query string: one mistyped value must not spoil a link. */
  readQueryString(text: string): void {
    this.fromJSON({})
    for (const [name, value] of new URLSearchParams(text)) {
      try {
        assign(this, { [name]: value })
      } catch (error) {
        if (!(error instanceof ValidationError)) throw error
      }
    }
  }

  get queryString(): string {
    const changed = this.toJSON({ omitDefaults: true }) as Record<string, string>
    return String(new URLSearchParams(changed))
  }
}

/** Keeps filters and the address bar in step. Another project is another page for the Back button. */
export function keepInUrl(filters: Filters): void {
  filters.readQueryString(location.search)
  addEventListener('popstate', () => filters.readQueryString(location.search))
  reaction(
    () => filters.queryString,
    (search) => {
      const isSamePage = (new URLSearchParams(location.search).get('project') ?? '') === filters.project
      history[isSamePage ? 'replaceState' : 'pushState'](null, '', search ? `?${search}` : location.pathname)
    },
  )
}
