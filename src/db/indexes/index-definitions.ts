import { messageOf, StatekeepError } from '../../store/errors.js'
import type { FieldType } from '../../store/field.js'
import { isRecord } from '../../store/json.js'
import type { Schema } from '../../store/schema.js'
import { traitsOf } from '../../types/core/data-type.js'
import { EVERYTHING, isTracked, type Clause, type OrderTerm } from '../language/clause.js'
import type { FieldPath } from '../language/field-path.js'
import { FilterReader } from '../language/filter-reader.js'
import { mayHoldPoint } from '../language/geo.js'
import { numberFrom, optionsFrom } from '../language/operands.js'
import { collationFrom, withInstruction } from '../language/spec-reader.js'
import { linkOf } from '../links/link.js'
import type { TableFollower } from '../table/table-follower.js'
import type { Row } from '../table/row.js'
import type { Table } from '../table/table.js'
import { isOneOf, recordSchema } from '../values/field-kinds.js'
import type { Collation } from '../values/keys.js'

/** An entry of `config.indexes`. */
export interface IndexOptions {
  /** Paths of fields; a leading `-` means descending. */
  readonly fields: readonly string[]
  /** What `explain()` and errors call it. By default, the fields joined by commas. */
  readonly name?: string
  /** No two records may agree in all the fields. Nulls never clash. */
  readonly unique?: boolean
  /** Leaves out records whose fields are all null. */
  readonly sparse?: boolean
  /** Takes in only the records that match this filter. */
  readonly partial?: object
  /** How text is compared. The index serves only queries with the same collation. */
  readonly collation?: Collation
  /** Deletes a record this long after the date in its field. */
  readonly expireAfterSeconds?: number
  /** `'geo'` serves `$near` over one `[longitude, latitude]` field. */
  readonly type?: 'geo' | (string & {})
}

/** What the planner needs of a text index. */
export interface Searcher extends TableFollower {
  /** Changes whenever a search could give another answer. */
  readonly version: number
  /** The score of each row that matches. */
  search(text: string): ReadonlyMap<Row, number>
}

/** The result of `textIndex`, which brings its own implementation. */
export interface TextIndex extends IndexOptions {
  /** For the collection only. */
  readonly open: unknown
}

/** An index, checked against its class. */
export interface IndexDefinition extends Omit<IndexOptions, 'fields' | 'partial'> {
  readonly name: string
  /** The fields, each with its direction. */
  readonly terms: readonly OrderTerm[]
  readonly partial: readonly Clause[]
  /** A load builds it ahead. The indexes that keys and links imply are seldom asked, and wait until they are. */
  readonly isStaged?: boolean
  /** For a text index: makes the searcher for one collection. */
  readonly open?: (table: Table, paths: FieldPath[]) => Searcher
}

const OPTIONS = ['fields', 'name', 'unique', 'sparse', 'partial', 'collation', 'expireAfterSeconds', 'type']

/** The indexes of a class: those it declares, then one for its primary key and for each link. */
export function indexDefinitions(type: FieldType): IndexDefinition[] {
  const schema = recordSchema(type)
  const { declared, implied } = listIndexes(schema)
  try {
    const definitions = [...declared, ...implied].map((options, at) => {
      const definition = define(type, options)
      const isDeclared = at < declared.length
      const readsJsonOnly =
        definition.partial.length === 0 && definition.terms.every(({ path }) => isInJson(path))
      return { ...definition, isStaged: isDeclared && readsJsonOnly }
    })
    if (definitions.filter(({ open }) => open).length > 1)
      throw new Error('a class can have one text index only')
    return definitions
  } catch (cause) {
    throw new StatekeepError('declaration', `An index of ${schema.name} is wrong. ${messageOf(cause)}`, {
      cause,
    })
  }
}

/** The options of the indexes that a class asks for, and of those that its primary key and its links imply. */
function listIndexes(schema: Schema): { declared: object[]; implied: IndexOptions[] } {
  const declared = [...(schema.config.indexes ?? [])]
  const implied: IndexOptions[] = []
  const compounds = new Map<string, { name: string; fields: string[]; unique?: boolean }>()
  for (const field of schema.fields) {
    const { index, unique, compoundIndex = [], compoundUnique = [] } = traitsOf(field.type)
    const fields = [field.name]
    if (field === schema.primary) implied.push({ fields })
    else if (index || unique) declared.push({ fields, unique })
    else if (linkOf(schema, field)) implied.push({ fields })
    for (const name of new Set([...compoundIndex, ...compoundUnique])) {
      const compound = compounds.get(name) ?? { name, fields: [] }
      compound.fields.push(field.name)
      compound.unique ||= compoundUnique.includes(name)
      compounds.set(name, compound)
    }
  }
  return { declared: [...declared, ...compounds.values()], implied }
}

/** Whether the keys at a path follow from a record's JSON alone. */
function isInJson({ link, kind, type }: FieldPath): boolean {
  return link ? !link.other : kind !== 'objOf' && !type?.transient
}

/** Checks one index's options, and resolves its paths and its filter. */
function define(type: FieldType, given: object): IndexDefinition {
  const allowed = isRecord(given) && typeof given.open === 'function' ? [...OPTIONS, 'open'] : OPTIONS
  const options = optionsFrom('config.indexes', given, allowed) as unknown as IndexOptions & IndexDefinition
  const { fields, collation, expireAfterSeconds, type: kind, open } = options
  if (!Array.isArray(fields) || fields.length === 0) throw new Error('`fields` must list at least one field')
  const terms = withInstruction(EVERYTHING, type, 'order', fields).order
  const name = options.name ?? fields.join()
  const refuse = (problem: string) => new Error(`"${name}" ${problem}`)
  const partial = options.partial ? new FilterReader().filter(type, options.partial) : []
  if (kind && kind !== 'geo' && !open) throw refuse("has an unknown type. Use 'geo', or textIndex()")
  if (terms.some(({ path }) => path.tracked) || partial.some(isTracked)) {
    throw refuse('may read only what the record stores: no calculated field, function or path through a link')
  }
  if ((kind === 'geo' || expireAfterSeconds !== undefined) && terms.length > 1)
    throw refuse('takes one field only')
  if (kind === 'geo' && !mayHoldPoint(terms[0].path)) throw refuse('needs a field of [longitude, latitude]')
  if (expireAfterSeconds !== undefined) {
    numberFrom(name, expireAfterSeconds, 0, 'float')
    const fieldKind = terms[0].path.kind
    if (fieldKind && !isOneOf(fieldKind, 'date', 'datetime')) {
      throw refuse('expires records, so its field must be a date')
    }
  }
  return { ...options, name, terms, partial, collation: collation && collationFrom(name, collation) }
}
