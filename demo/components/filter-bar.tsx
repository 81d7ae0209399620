import { Search } from 'lucide-react'
import { useField } from 'statekeep/react'
import { SORTS } from '../model/filters.js'
import { STATUSES } from '../model/records.js'
import { useSession } from '../session.js'
import { Options, RecordOptions } from './options.js'

export function FilterBar() {
  const { tracker, filters } = useSession()
  const search = useField(filters, 'search')
  const status = useField(filters, 'status')
  const assignee = useField(filters, 'assignee')
  const label = useField(filters, 'label')
  const sort = useField(filters, 'sort')
  return (
    <div className="filters" role="search">
      <div className="search">
        <Search />
        <input
          type="search"
          aria-label="Search"
          placeholder="Search"
          aria-keyshortcuts="/"
          autoComplete="off"
          {...search.props}
        />
        <kbd aria-hidden>/</kbd>
      </div>
      <select aria-label="Filter by status" {...status.props}>
        <option value="">Any status</option>
        <Options of={Object.entries(STATUSES)} />
      </select>
      <select aria-label="Filter by assignee" {...assignee.props}>
        <option value="">Anyone</option>
        <RecordOptions of={tracker.people} />
      </select>
      <select aria-label="Filter by label" {...label.props}>
        <option value="">Any label</option>
        <RecordOptions of={tracker.labels} />
      </select>
      <select aria-label="Sort" {...sort.props}>
        <Options of={Object.entries(SORTS).map(([value, text]) => [value, `Sort: ${text}`])} />
      </select>
    </div>
  )
}
