import type { Collection } from 'statekeep'
import { useQuery } from 'statekeep/react'
import type { Label, Person, Project } from '../model/records.js'

/** An `<option>` for each record of a collection. */
export function RecordOptions({ of }: { of: Collection<Project> | Collection<Person> | Collection<Label> }) {
  const records = useQuery<Project | Person | Label, [string, string]>(of.find(), ({ id, name }) => [
    id,
    name,
  ])
  return <Options of={records} />
}

/** An `<option>` for each pair of a value and its text. */
export function Options({ of }: { of: readonly (readonly [string, string])[] }) {
  return of.map(([value, text]) => (
    <option key={value} value={value}>
      {text}
    </option>
  ))
}
