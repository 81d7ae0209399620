// Finds the code that a class runs for each instance, in the class's source text. A parser would outweigh
// the collections themselves, so this goes by brackets. What it cannot follow stays in the result, where it
// counts as an effect.

/** Comments, strings, templates and regular expressions, in that order. Brackets inside them do not count. */
const LITERAL =
  /\/\/.*|\/\*[^]*?\*\/|(["'`])(?:\\[^]|(?!\1)[^\\])*\1|(?<=(?:[(,=:[!&|?;{>]|return)\s*)\/(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\[\n])+\//g
/** The string in `helper(this, 'name', …)`, which is how compilers name the field that they define. */
const FIELD_NAME = /(?<=\(this,\s*)["']([\w$]+)["'](?=,)/g

// The next four match an outline, in which a number stands for what is inside each pair of brackets.
/** `(0)`, `[0]` or `{0}`. */
const GROUP = /([([{])(\d+)(.)/g
/** `constructor(0) {1}`. */
const CONSTRUCTOR = /\bconstructor\s*\((\d+)\)\s*\{(\d+)\}/
/** `static {0}`, `static config = {0}` or `static limit = name`. */
const STATIC_MEMBER = /\bstatic\s*(\{\d+\}|[\w$#]+\s*=\s*([[{]\d+.|[\w$]+))/g
/** `name(0) {1}` or `*[0](1) {2}`. A `get`, `async` or `static` before it is left, and looks like an empty field. */
const METHOD = /\*?\s*([\w$#]+|\[\d+\])\s*\(\d+\)\s*\{\d+\}/g

/**
 * The parts of a class that run for each instance. They have no comments, and 0 in place of each string or
 * regular expression. A `FIELD_NAME` is there as `NAME$title`, and a template with code in it as `?`.
 */
export interface InstanceCode {
  /** The class's fields, with their initializers. */
  readonly fields: string
  /** The constructor's parameters and statements. */
  readonly body: string
}

/** The code in a class's source that runs for each instance; undefined if it is not written as a `class`. */
export function instanceCodeIn(source: string): InstanceCode | undefined {
  if (!/^class\b/.test(source)) return undefined
  const bare = source.replace(FIELD_NAME, 'NAME$$$1').replace(LITERAL, placeholderFor)
  // The members are inside the last pair of brackets. Any before it belong to the `extends` clause.
  const members = outlineOf(bare).groups.at(-1) ?? '?'
  const { outline, groups } = outlineOf(members)
  const fields = outline
    .replace(CONSTRUCTOR, ';')
    .replace(STATIC_MEMBER, ';')
    .replace(METHOD, ';')
    .replace(GROUP, (_, open: string, index: string, close: string) => open + groups[Number(index)] + close)
  const [, parameters, statements] = CONSTRUCTOR.exec(outline) ?? []
  if (!statements) return { fields, body: '' }
  // A parameter's default is code too. Only a lone `...args` is known to be none.
  const otherParameters = groups[Number(parameters)].replace(/^\s*\.\.\.[\w$]+/, '')
  return { fields, body: otherParameters + groups[Number(statements)] }
}

function placeholderFor(literal: string): string {
  const isComment = /^\/[/*]/.test(literal)
  if (isComment) return ' '
  // A method whose name is the string 'constructor' is the constructor.
  return /\$\{|constructor/.test(literal) ? '?' : '0'
}

/** Code with a number inside each outermost pair of brackets, and the groups that those numbers stand for. */
function outlineOf(code: string): { outline: string; groups: string[] } {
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
  return depth === 0 ? { outline: outline + code.slice(start), groups } : { outline: '?', groups: [] }
}
