// JavaScript cannot ask whether a constructor has effects, so this reads a class's source. It accepts only
// constants and the calls that compilers write for fields. In doubt, a class has effects.
//
// Minifiers rename the compilers' helpers, so those are known by their shape and their number. Each harmless
// expression is replaced by 0, from the inside out, and then nothing but `name = 0` may be left.

import { ownDeclarations, type AnyClass } from '../../store/schema.js'
import type { StoreNode } from '../../store/store-node.js'
import { Store } from '../../store/store.js'
import { instanceCodeIn, type InstanceCode } from './class-source.js'

/** A constant (`!0` is a minified `true`), or a list, object or pair of parentheses that holds only constants. */
const CONSTANT =
  /\b(true|false|null|undefined|void 0)\b|[!-]?\b\d[\d.]*|\[[\s,0]*\]|\{(\s*[\w$]+\s*:\s*0\s*,?)*\s*\}|(?<![\w$)\]])\([\s,0]*\)/g
/** `__publicField(this, 'name', 0)`, by one of its names or minified: a plain class field with a constant. */
const FIELD_DEFINITION =
  /(?<![\w$.])(?:__publicField|_defineProperty|_define_property|[\w$]{1,2})\(this,\s*NAME\$([\w$]+),\s*0\)/g
/** `helper(this, 'name', descriptor, this)`, which Babel writes for a field with a legacy decorator. */
const LEGACY_DEFINITION = /[\w$]+\(this,\s*NAME\$([\w$]+),\s*[\w$]+,\s*this\)/g
/** `this.name =` or `this.#name =`. */
const ASSIGNMENT = /\bthis\.([\w$#]+)\s*=/g
/** A call that is given `this`, and otherwise only names and constants. */
const HELPER_CALL = /[\w$.#]+\((?:[\w$\s.]+,)*\s*this\s*(?:,[\w$\s.]+)*\)/g
/** The arguments `(this)` or `(this, 0)`. */
const BARE_ARGUMENTS = /\(\s*this\s*(,\s*0\s*)?\)/
/** Bundlers call an import as `(0, module.name)(this…`, and `statekeep/vite` has `choose(list[0], name)(this…`. */
const INDIRECT_CALLEE = /(\(0,\s*[\w$.]+\)|[\w$]+\([\w$]+\[\d+\],\s*[\w$]+\))(?=\(this)/g
/** `(() => { const value = first(…); second(this); return value })()`, as SWC wraps the calls for an accessor. */
const WRAPPED_CALLS =
  /\(\(\)\s*=>\s*\{\s*(?:const|let|var) ([\w$]+)\s*=([^;]*);\s*(?:return )?([\w$]+\(this\))\s*(?:,|;\s*return)\s*\1;?\s*\}\)\(\)/g
/** `super()` or `super(...args)`. */
const SUPER_CALL = /\bsuper\((\.\.\.[\w$]+)?\)/

/** What building an instance of a class runs: nothing, only the setting of constants, or possibly anything. */
export interface Construction {
  /** It seems to do nothing but set `properties`. An instance has to confirm that, in `hasProperties`. */
  readonly seemsPure: boolean
  readonly properties: readonly string[]
  /** It may give fields their first values. */
  readonly usesThis: boolean
}

/** What the constructors and field initializers of a class and its bases do. */
export function constructionOf(Class: AnyClass): Construction {
  if (Class === Store || Class === Function.prototype)
    return { seemsPure: true, properties: [], usesThis: false }
  const base = constructionOf(Object.getPrototypeOf(Class) as AnyClass)
  const source = Function.prototype.toString.call(Class)
  // This is the subclass that a legacy `@Store` adds.
  if (source === String(Store(class {}))) return base
  const code = instanceCodeIn(source)
  if (!code) return { seemsPure: false, properties: [], usesThis: true }
  const decoratedCount = ownDeclarations(Class).filter((each) => each.initializesItself).length
  const { isAllConstant, properties, calls } = simplify(code)
  return {
    seemsPure: base.seemsPure && isAllConstant && areFromCompiler(calls, decoratedCount),
    properties: [...base.properties, ...properties],
    usesThis: base.usesThis || /\bthis\b/.test(code.fields + code.body),
  }
}

/**
 * Whether a new instance has the properties that its source seems to set. If it lacks one, the app's own code
 * has run instead: a setter, or a function whose minified call looks like the definition of a field.
 */
export function hasProperties({ instance, schema }: StoreNode, properties: readonly string[]): boolean {
  return properties.every(
    (name) => name[0] === '#' || Object.hasOwn(instance, name) || schema.byName.has(name),
  )
}

/** Takes the constants, the setting of properties and the helper calls out of code, and tells if that was all. */
function simplify({ fields, body }: InstanceCode) {
  const properties: string[] = []
  const calls: string[] = []
  const noteProperty = (_code: string, name: string) => {
    properties.push(name)
    return '0'
  }
  const noteCall = (call: string) => {
    calls.push(call)
    return '0'
  }
  const reduce = (code: string): string => {
    let simpler = code
      .replace(CONSTANT, '0')
      .replace(FIELD_DEFINITION, noteProperty)
      .replace(LEGACY_DEFINITION, noteProperty)
    // A definition has the shape of a helper call too, so those wait until nothing else is left.
    if (simpler === code) simpler = code.replace(HELPER_CALL, noteCall)
    return simpler === code ? code : reduce(simpler)
  }
  const fieldsLeft = reduce(withPlainCalls(fields)).replace(/=\s*0/g, '')
  const bodyLeft = reduce(withPlainCalls(body.replace(SUPER_CALL, ''))).replace(ASSIGNMENT, noteProperty)
  const isAllConstant = /^[\w$#\s;]*$/.test(fieldsLeft) && /^[0\s;,]*$/.test(bodyLeft)
  return { isAllConstant, properties, calls }
}

function withPlainCalls(code: string): string {
  return code.replace(INDIRECT_CALLEE, 'helper').replace(WRAPPED_CALLS, '($2,$3)')
}

/** Whether these calls are the ones that a compiler writes for so many fields with standard decorators. */
function areFromCompiler(calls: readonly string[], fieldCount: number): boolean {
  if (calls.length === 0) return true
  // It writes two or three for each field. With one field, the third could as well be the app's.
  const hasRightCount = fieldCount > 1 && [2, 3].includes(calls.length / fieldCount)
  // Babel and SWC give two calls for each field nothing but `this` and a constant, and the other compilers none.
  const bareCount = calls.filter((call) => BARE_ARGUMENTS.test(call)).length
  return hasRightCount && (bareCount === 0 || bareCount === 2 * fieldCount)
}
