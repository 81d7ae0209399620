// JavaScript cannot ask whether a constructor has effects, so this reads a class's source. It accepts only
// literals and the calls that compilers write for `@State` fields. In doubt, a class has effects.

import { ownDeclarations, type AnyClass } from '../../store/schema.js'
import { Store } from '../../store/store.js'

/** Comments, strings, templates and regular expressions, whose brackets do not count. */
const LITERAL =
  /\/\/.*|\/\*[^]*?\*\/|(["'`])(?:\\[^]|(?!\1)[^\\])*\1|(?<=(?:[(,=:[!&|?;{>]|return)\s*)\/(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\[\n])+\//g
// These match an outline, in which a number stands for what is inside each pair of brackets.
const GROUP = /([([{])(\d+)(.)/g
const CONSTRUCTOR = /\bconstructor\s*\((\d+)\)\s*\{(\d+)\}/
const STATIC_MEMBER = /\bstatic\s*(\{\d+\}|[\w$#]+\s*=\s*([[{]\d+.|[\w$]+))/g
const METHOD = /\*?\s*([\w$#]+|\[\d+\])\s*\(\d+\)\s*\{\d+\}/g
/** A constant, or a list, object or pair of parentheses that holds only constants. */
const CONSTANT =
  /\b(true|false|null|undefined|void 0)\b|[!-]?\b\d[\d.]*|\[[\s,0]*\]|\{(\s*[\w$]+\s*:\s*0\s*,?)*\s*\}|(?<![\w$)\]])\([\s,0]*\)/g
/** A call that is given `this`, and otherwise only names and constants. */
const HELPER_CALL = /[\w$.#]+\((?:[\w$\s.]+,)*\s*this\s*(?:,[\w$\s.]+)*\)/g

/** The call that a compiler writes for a plain class field with a constant, by its name or minified. */
const FIELD_DEFINITION =
  /(?<![\w$.])(__publicField|_defineProperty|_define_property|[\w$]{1,2})\(this,\s*0,\s*0\)/g
/** The call that Babel writes for a field with a legacy decorator. */
const LEGACY_DEFINITION = /[\w$]+\(this,\s*0,\s*[\w$]+,\s*this\)/g
/** The function in which SWC wraps the two calls for an accessor. */
const WRAPPED_CALLS =
  /\(\(\)\s*=>\s*\{\s*(?:const|let|var) ([\w$]+)\s*=([^;]*);\s*(?:return )?([\w$]+\(this\))\s*(?:,|;\s*return)\s*\1;?\s*\}\)\(\)/g

/** What building an instance of a class runs: nothing, only the setting of constants, or possibly anything. */
export interface Construction {
  /** Nobody can tell when an instance was built. */
  readonly isPure: boolean
  /** It may give fields their first values. */
  readonly usesThis: boolean
}

/** What the constructors and field initializers of a class and its bases do. */
export function constructionOf(Class: AnyClass): Construction {
  if (Class === Store || Class === Function.prototype) return { isPure: true, usesThis: false }
  const base = constructionOf(Object.getPrototypeOf(Class) as AnyClass)
  const source = Function.prototype.toString.call(Class)
  // This is the subclass that a legacy `@Store` adds.
  if (source === String(Store(class {}))) return base
  const code = constructionCode(source)
  if (!code) return { isPure: false, usesThis: true }
  return {
    isPure:
      base.isPure &&
      setsOnlyConstants(code, ownDeclarations(Class).filter((each) => each.initializesItself).length),
    usesThis: base.usesThis || /\bthis\b/.test(code.fields + code.body),
  }
}

/** The parts of a class that run for each instance: its fields, and its constructor's body. */
interface Code {
  readonly fields: string
  readonly body: string
}

function constructionCode(source: string): Code | undefined {
  if (!/^class\b/.test(source)) return undefined
  const bare = source.replace(LITERAL, (text) => {
    if (/^\/[/*]/.test(text)) return ' '
    return /\$\{|constructor/.test(text) ? '?' : '0'
  })
  const [outline, groups] = outlineOf(outlineOf(bare)[1].at(-1) ?? '?')
  const [, parameters, body] = CONSTRUCTOR.exec(outline) ?? []
  const fields = outline
    .replace(CONSTRUCTOR, ';')
    .replace(STATIC_MEMBER, ';')
    .replace(METHOD, ';')
    .replace(GROUP, (_, open: string, index: string, close: string) => open + groups[+index] + close)
  // A parameter's default is code too.
  return { fields, body: body ? groups[+parameters].replace(/^\s*\.\.\.[\w$]+/, '') + groups[+body] : '' }
}

/** Code with a number inside each outermost pair of brackets, and what those numbers stand for. */
function outlineOf(code: string): [outline: string, groups: string[]] {
  const groups: string[] = []
  let outline = ''
  let depth = 0
  let start = 0
  for (const { 0: bracket, index } of code.matchAll(/[()[\]{}]/g)) {
    const opens = '([{'.includes(bracket)
    depth += opens ? 1 : -1
    if (opens && depth === 1) {
      outline += code.slice(start, index + 1) + groups.length
      start = index + 1
    } else if (!opens && depth === 0) {
      groups.push(code.slice(start, index))
      start = index
    }
  }
  return depth === 0 ? [outline + code.slice(start), groups] : ['?', []]
}

/** `fieldCount` is how many fields have a standard decorator. */
function setsOnlyConstants({ fields, body }: Code, fieldCount: number): boolean {
  let callCount = 0
  let bareCallCount = 0
  const reduce = (code: string): string => {
    const simpler = code.replace(CONSTANT, '0').replace(FIELD_DEFINITION, '0').replace(LEGACY_DEFINITION, '0')
    if (simpler !== code) return reduce(simpler)
    const next = code.replace(HELPER_CALL, (call) => {
      if (/\(\s*this\s*(,\s*0\s*)?\)/.test(call)) bareCallCount++
      callCount++
      return '0'
    })
    return next === code ? code : reduce(next)
  }
  // Bundlers call an import as `(0, module.name)(…)`, and `statekeep/vite` has a call choose the helper.
  const withPlainCallees = (code: string) =>
    code
      .replace(/(\(0,\s*[\w$.]+\)|[\w$]+\([\w$]+\[\d+\],\s*[\w$]+\))(?=\(this)/g, 'helper')
      .replace(WRAPPED_CALLS, '($2,$3)')
  const fieldsLeft = reduce(withPlainCallees(fields)).replace(/=\s*0/g, '')
  const bodyLeft = reduce(withPlainCallees(body.replace(/\bsuper\((\.\.\.[\w$]+)?\)/, '')))
  if (/[^\w$#\s;]/.test(fieldsLeft) || /[^0\s;,]/.test(bodyLeft.replace(/\bthis\.[\w$#]+\s*=/g, '')))
    return false
  // A compiler writes two or three calls for each decorated field. Any other count includes one of the user's.
  if (callCount === 0) return true
  // Babel and SWC give two calls for each field nothing but `this` and a constant, and the other compilers none.
  const areBareCallsTheirs = bareCallCount === 0 || bareCallCount === 2 * fieldCount
  return fieldCount > 1 && [2, 3].includes(callCount / fieldCount) && areBareCallsTheirs
}
