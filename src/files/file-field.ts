import { tabExtenders, type TabExtender } from '../persist/extension.js'
import type { FileInfo } from '../persist/file-transport.js'
import { StatekeepError } from '../store/errors.js'
import type { Coded } from '../store/infer.js'
import { isPlainObject } from '../store/json.js'
import { everyTree } from '../store/plugin.js'
import type { Reading } from '../store/reading.js'
import type { TreeNode } from '../store/tree-node.js'
import type { ValueChain } from '../types/chain-types.js'
import { extend, types } from '../types/chain.js'
import { wrongType, type DataType } from '../types/core/data-type.js'
import { Failure } from '../types/core/step.js'
import type { FieldWrapper } from '../types/core/traits.js'
import { report } from '../types/data/codec.js'
import { dataStep } from '../types/steps/data-types.js'
import { acceptCheck, sizeCheck } from './checks.js'
import { faultIn, isFileInfo, jsonOfFile } from './file-info.js'
import { hasBytesInMemory, isBlob, placeFile, storedFile, StoredFile } from './stored-file.js'
import { TabFiles } from './tab-files.js'

/** The checks of a file field. */
export interface FileFieldOptions {
  /** The largest size, in bytes. */
  readonly maxBytes?: number
  /** Media types and name endings, as in `<input accept>`: `'image/*, .pdf'`. */
  readonly accept?: string | readonly string[]
}

const EXPECTED = 'a file'

const extender: TabExtender = { extend: (tab) => new TabFiles(tab) }

/**
 * Declares a field that holds a `StoredFile`, or null. It is a `types` chain, so it can go on with `.required`,
 * or be the item of a list.
 *
 * @example
 * ```ts
 * import { Store, types } from 'statekeep'
 * import { fileField } from 'statekeep/files'
 *
 * class Issue extends Store.with({
 *   photo: fileField({ maxBytes: 10_000_000, accept: 'image/*' }),
 *   attachments: types.listOf(fileField()),
 * }) {}
 *
 * const issue = Issue.create({ attachments: [new File(['Milk'], 'list.txt')] })
 * issue.attachments[0].size // => 4
 * ```
 */
export function fileField(
  options: FileFieldOptions = {},
): ValueChain<Coded<StoredFile, StoredFile | Blob | FileInfo, FileInfo>, never> {
  const { maxBytes, accept, ...others } = options
  const [unknownOption] = Object.keys(others)
  if (unknownOption) {
    throw new StatekeepError(
      'declaration',
      `fileField has no option "${unknownOption}". Use maxBytes or accept`,
    )
  }
  tabExtenders.attach(everyTree, extender)
  let chain = extend(types, 'file', dataStep(fileData, { valueWrappers: [assignsFiles] }))
  if (maxBytes !== undefined) chain = extend(chain, 'maxBytes', sizeCheck(maxBytes))
  if (accept !== undefined) chain = extend(chain, 'accept', acceptCheck(accept))
  return chain as unknown as ReturnType<typeof fileField>
}

function convert(input: unknown): StoredFile | Failure {
  if (isBlob(input) || isFileInfo(input)) return storedFile(input)
  return wrongType(EXPECTED, input, isPlainObject(input) ? `and ${faultIn(input)}` : undefined)
}

/** What plain assignment holds. As in any field, a value of another kind is kept, for `getErrors` to report. */
function assigned(input: unknown, holder: TreeNode | undefined): unknown {
  const file = convert(input)
  return file instanceof Failure ? input : placeFile(file, holder)
}

function read(input: unknown, _current: unknown, reading: Reading): unknown {
  if (reading.mode === 'value') return assigned(input, reading.node)
  const file = convert(input)
  if (file instanceof Failure) return report(reading, file)
  // A collection would keep only the JSON of a record, and drop the caller's file, which knows where its bytes
  // are. It builds a record that has a late check.
  if (file === input || hasBytesInMemory(file)) reading.later(() => {})
  return placeFile(file, reading.node)
}

function fileData(): DataType {
  return {
    name: 'file',
    expected: EXPECTED,
    holds: (value) => value instanceof StoredFile,
    fits: (input) => isBlob(input) || isFileInfo(input),
    convert,
    read,
    encode: (value) => (value instanceof StoredFile ? jsonOfFile(value) : value),
  }
}

/** Plain assignment would store a File as it is. */
const assignsFiles: FieldWrapper = () => ({
  set: (node, field, input) => node.write(field.index, assigned(input ?? null, node)),
})
