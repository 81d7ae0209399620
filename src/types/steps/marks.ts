// Modifiers that only mark a field with traits. They have no place in the order of steps.
import type { Argument } from '../core/step.js'
import type { Traits } from '../core/traits.js'
import { optionalCall, type Addition, type Modifiers } from './define.js'

/** A mark for a field or an item. */
function mark(traits: Traits): Addition {
  return { traits }
}

/** A mark that items refuse. The error names its first trait, unless it is given another name. */
function fieldMark(traits: Traits, name = Object.keys(traits)[0]): Addition {
  return { traits, fieldOnly: name }
}

/** The marks that say how a value is read and written. */
export function valueMarks(): Modifiers {
  return {
    required: mark({ required: true }),
    present: mark({ present: true }),
    nullable: mark({ nullable: true }),
    nonNull: mark({ nonNull: true }),
    strict: mark({ strict: true }),
    alias: (alias: string) => mark({ alias }),
    describe: (describe: string) => mark({ describe }),
    inputName: mark({ inputForms: ['name'] }),
    inputLowerName: mark({ inputForms: ['lowerName'] }),
    inputValue: mark({ inputForms: ['value'] }),
    inputAll: mark({ inputForms: ['value', 'name', 'lowerName'] }),
    outputName: mark({ outputForm: 'name' }),
    outputLowerName: mark({ outputForm: 'lowerName' }),
    outputValue: mark({ outputForm: 'value' }),
  }
}

/** The marks that say who may read and write a field, and how a user logs in. */
export function accessMarks(): Modifiers {
  return {
    readOnly: fieldMark({ readOnly: true }),
    writeOnly: fieldMark({ writeOnly: true }),
    writeOnce: mark({ writeOnce: true }),
    writeNonNull: fieldMark({ writeNonNull: true }),
    internal: fieldMark({ internal: true }),
    readWrite: fieldMark({
      readOnly: false,
      writeOnly: false,
      writeOnce: false,
      writeNonNull: false,
      internal: false,
    }),
    canRead: (rule: Argument) => fieldMark({ canRead: [rule] }),
    canCreate: (rule: Argument) => fieldMark({ canCreate: [rule] }),
    canUpdate: (rule: Argument) => fieldMark({ canUpdate: [rule] }),
    canWrite: (rule: Argument) => fieldMark({ canCreate: [rule], canUpdate: [rule] }),
    compare: (check: Argument) => fieldMark({ compare: [check] }),
    fromOperator: optionalCall((fromOperator: Argument = true) => fieldMark({ fromOperator })),
    authIdentity: mark({ authIdentity: true }),
    authByPassword: mark({ authByPassword: true }),
    authBy: (authBy: Argument) => mark({ authBy }),
  }
}

/** The marks for calculated fields and for saving. */
export function saveMarks(): Modifiers {
  return {
    temp: fieldMark({ temp: true }),
    getter: (getter: Argument) => fieldMark({ getter }),
    setter: (setter: Argument) => mark({ setter }),
    uploader: (uploader: Argument) => mark({ uploader }),
    setOnSave: (setOnSave: Argument) => fieldMark({ setOnSave }),
    forceSetOnSave: (setOnSave: Argument) => fieldMark({ setOnSave, forceSetOnSave: true }),
    onSave: (listener: Argument) => fieldMark({ onSave: [listener] }),
    onUpdate: (listener: Argument) => fieldMark({ onUpdate: [listener] }),
    onWrite: (listener: Argument) => fieldMark({ onWrite: [listener] }),
  }
}

/** The marks that collections read: keys, indexes and links. */
export function collectionMarks(): Modifiers {
  return {
    primary: mark({ primary: true }),
    index: mark({ index: true }),
    unique: mark({ unique: true }),
    compoundIndex: (name: string) => mark({ compoundIndex: [name] }),
    compoundUnique: (name: string) => mark({ compoundUnique: [name] }),
    unqueryable: mark({ unqueryable: true }),
    queryable: mark({ unqueryable: false }),
    linkTo: fieldMark({ link: 'linkTo' }, 'linkTo'),
    linkedBy: (linkKey: string) => fieldMark({ link: 'linkedBy', linkKey }, 'linkedBy'),
    linkedThru: (linkKey: string) => fieldMark({ link: 'linkedThru', linkKey }, 'linkedThru'),
    embedded: fieldMark({ link: undefined }, 'embedded'),
    in: (collection: string) => mark({ in: collection }),
    nullify: mark({ onDelete: 'nullify' }),
    cascade: mark({ onDelete: 'cascade' }),
    deny: mark({ onDelete: 'deny' }),
  }
}
