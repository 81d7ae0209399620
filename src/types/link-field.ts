import type { TypedField } from './core/data-type.js'
import { links, type LinkType } from './core/links.js'
import type { Traits } from './core/traits.js'
import { fieldMark, type Modifiers } from './steps/define.js'

/** The modifiers that make a link of a field, and the one that takes that back. */
export function linkModifiers(): Modifiers {
  const linkOf = (link: Traits['link'], more?: Traits) =>
    fieldMark({ link, ...more, valueWrappers: [linked] }, link)
  return {
    linkTo: linkOf('linkTo'),
    linkedBy: (linkKey: string) => linkOf('linkedBy', { linkKey }),
    linkedThru: (linkKey: string) => linkOf('linkedThru', { linkKey }),
    embedded: fieldMark({ link: undefined }, 'embedded'),
  }
}

/** The members that make a link of a field. They hand over to the link type that collections provide. */
function linked(field: TypedField): Partial<TypedField> | undefined {
  if (!field.traits.link) return undefined
  let linkType: LinkType | undefined
  // It is made on first use: by then a collection has been declared, and `field` has all its rules.
  const inner = () => {
    linkType ??= links().linkType(field)
    return linkType
  }

  return {
    leaf: false,
    dynamic: true,
    check: undefined,
    mayBeStoredElsewhere: field.traits.link === 'linkedThru',
    get transient() {
      return inner().transient
    },
    get: (node, slot) => inner().get?.(node, slot),
    set: (node, slot, input) => inner().set?.(node, slot, input),
    toInput: (value, writing) => inner().toInput?.(value, writing),
    issues: (value) => inner().issues?.(value) ?? [],
    snapshot(value, writing, previous) {
      const link = inner()
      return link.snapshot ? link.snapshot(value, writing, previous) : writing.snapshot(value, previous)
    },
    toJSON(value, writing) {
      const link = inner()
      return link.toJSON ? link.toJSON(value, writing) : writing.json(value)
    },
    read: (input, current, reading) => inner().read(input, current, reading),
    inspect: (value, context) => inner().inspect(value, context),
  }
}
