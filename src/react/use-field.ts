import { useEffect, useLayoutEffect, useMemo } from 'react'
import type { OperatorOptions } from '../store/config.js'
import type { FieldName, InputAt } from '../store/infer.js'
import { equalPlain } from '../store/json.js'
import { FieldEditor, type FieldView } from './field-editor.js'
import { useIsServerPass } from './server-pass.js'
import { reuseIfEqual } from './use-value.js'
import { useWatched } from './watcher.js'

/** Props for an `input` of any type, a `select` or a `textarea`. */
export interface FieldProps {
  readonly name: string
  readonly value: string | readonly string[]
  /** For a boolean field. */
  readonly checked?: boolean
  readonly 'aria-invalid': boolean
  readonly ref: (element: unknown) => void
  readonly onChange: (event: { target: unknown }) => void
  readonly onBlur: (event?: { target: unknown }) => void
  readonly onCompositionStart: () => void
  readonly onCompositionEnd: () => void
}

/** One field of a store, ready for a form. `Input` is what else `assign` takes for it, such as a `File`. */
export interface BoundField<Value, Input = Value> {
  /** What the store holds. */
  readonly value: Value
  /** Writes as a control does: transformers and write rules run, and a refusal shows in `error`. */
  readonly setValue: (value: Value | Input | null) => void
  /** What is wrong with the field, once it is `touched`. */
  readonly error: string | undefined
  /** Whether the control has been left, or its form submitted. */
  readonly touched: boolean
  /** Spread these on the control. */
  readonly props: FieldProps
}

/**
 * Binds a field to a form control: spread `props` on it. A burst of typing is one undo step.
 *
 * @example
 * ```tsx
 * import { Store, types } from 'statekeep'
 * import { useField } from 'statekeep/react'
 *
 * class Todo extends Store.with({ title: types.str.required }) {}
 *
 * function TitleInput({ todo }: { todo: Todo }) {
 *   const { props, error } = useField(todo, 'title')
 *   return (
 *     <label>
 *       Title <input {...props} /> {error}
 *     </label>
 *   )
 * }
 * ```
 */
export function useField<T extends object, Name extends FieldName<T>>(
  store: T,
  name: Name,
  options?: OperatorOptions,
): BoundField<T[Name], InputAt<T, Name, true>> {
  const editor = useMemo(() => new FieldEditor(store, name), [store, name])
  const view = useWatched(() => editor.view(), reuseView, [editor])
  // The render after hydration replaces a time that the server wrote in its own zone.
  useIsServerPass()
  useEffect(() => editor.connect(), [editor])

  // The caret is read during the render, before React sets the control's text and so moves it.
  const caret = editor.caret()
  // React 18 warns of a layout effect on the server, where neither kind runs.
  const useCommitEffect = typeof document === 'undefined' ? useEffect : useLayoutEffect
  useCommitEffect(() => {
    editor.operator = options?.operator
    editor.show(view, caret)
    return editor.listenToForms()
  })

  return useMemo(() => {
    const { value, text, touched, error } = view
    const checked = editor.isBoolean && { checked: !!value }
    const props = { name, value: text, ...checked, 'aria-invalid': error !== undefined, ...editor.handlers }
    return { value: value as T[Name], setValue: editor.setValue, error, touched, props }
  }, [editor, name, view])
}

function reuseView(previous: FieldView, next: FieldView): FieldView {
  const value = reuseIfEqual(previous.value, next.value)
  const text = equalPlain(previous.text, next.text) ? previous.text : next.text
  return reuseIfEqual(previous, { ...next, value, text })
}
