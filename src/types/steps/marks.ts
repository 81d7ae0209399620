// Marks only state a fact about a field, and have no place in the order of steps. `Traits` says who reads each.
import type { Argument } from '../core/step.js'
import { fieldMark, mark, type Modifiers } from './define.js'

/** The marks that say how a value is read and written. */
export function valueMarks(): Modifiers {
  return {
    strict: mark({ strict: true }),
    alias: (alias: string) => mark({ alias }),
    describe: (describe: string) => mark({ describe }),
    temp: fieldMark({ temp: true }),
    uploader: (uploader: Argument) => mark({ uploader }),
    inputName: mark({ inputForms: ['name'] }),
    inputLowerName: mark({ inputForms: ['lowerName'] }),
    inputValue: mark({ inputForms: ['value'] }),
    inputAll: mark({ inputForms: ['value', 'name', 'lowerName'] }),
    outputName: mark({ outputForm: 'name' }),
    outputLowerName: mark({ outputForm: 'lowerName' }),
    outputValue: mark({ outputForm: 'value' }),
  }
}

/** The marks that `authenticate` reads. */
export function loginMarks(): Modifiers {
  return {
    authIdentity: mark({ authIdentity: true }),
    authByPassword: mark({ authByPassword: true }),
    authBy: (authBy: Argument) => mark({ authBy }),
  }
}

/** The marks that collections read: indexes and links. */
export function collectionMarks(): Modifiers {
  return {
    index: mark({ index: true }),
    unique: mark({ unique: true }),
    compoundIndex: (name: string) => mark({ compoundIndex: [name] }),
    compoundUnique: (name: string) => mark({ compoundUnique: [name] }),
    unqueryable: mark({ unqueryable: true }),
    queryable: mark({ unqueryable: false }),
    in: (collection: string) => mark({ in: collection }),
    nullify: mark({ onDelete: 'nullify' }),
    cascade: mark({ onDelete: 'cascade' }),
    deny: mark({ onDelete: 'deny' }),
  }
}
