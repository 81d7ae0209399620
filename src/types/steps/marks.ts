import type { Argument } from '../step.js'
import type { EnumForm, Traits } from '../traits.js'
import { bareToo, type Modifiers } from './define.js'

/** The modifiers that only mark a field: they have no place in the order of steps. */
export function markSteps(): Modifiers {
  const mark = (traits: Traits) => ({ traits })
  const each = (names: string, make: (name: string) => Modifiers[string]) =>
    Object.fromEntries(names.split(' ').map((name) => [name, make(name)]))
  const input = (...inputForms: EnumForm[]) => mark({ inputForms })
  return {
    ...each(
      'required present nullable nonNull strict primary readOnly writeOnly writeOnce writeNonNull internal temp index unique unqueryable authIdentity authByPassword',
      (name) => mark({ [name]: true }),
    ),
    ...each(
      'alias describe getter setter uploader setOnSave authBy in',
      (name) => (value: Argument) => mark({ [name]: value }),
    ),
    ...each(
      'canRead canCreate canUpdate compare onSave onUpdate onWrite compoundIndex compoundUnique',
      (name) => (value: Argument) => mark({ [name]: [value] }),
    ),
    ...each('nullify cascade deny', (name) => mark({ onDelete: name as 'deny' })),
    ...each(
      'linkedBy linkedThru',
      (name) => (linkKey: string) => mark({ link: name as 'linkedBy', linkKey }),
    ),
    linkTo: mark({ link: 'linkTo' }),
    embedded: mark({ link: undefined }),
    queryable: mark({ unqueryable: false }),
    readWrite: mark({
      readOnly: false,
      writeOnly: false,
      writeOnce: false,
      writeNonNull: false,
      internal: false,
    }),
    canWrite: (rule: Argument) => mark({ canCreate: [rule], canUpdate: [rule] }),
    fromOperator: bareToo((fromOperator: Argument = true) => mark({ fromOperator })),
    forceSetOnSave: (setOnSave: Argument) => mark({ setOnSave, forceSetOnSave: true }),
    inputName: input('name'),
    inputLowerName: input('lowerName'),
    inputValue: input('value'),
    inputAll: input('value', 'name', 'lowerName'),
    outputName: mark({ outputForm: 'name' }),
    outputLowerName: mark({ outputForm: 'lowerName' }),
    outputValue: mark({ outputForm: 'value' }),
  }
}
