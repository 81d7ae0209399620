import { observable, runInAction, untracked } from 'mobx'
import type { Origin } from '../changes/change-set.js'
import { mergeUndo, subscribe } from '../changes/stream.js'
import type { Operator } from '../store/config.js'
import { StatekeepError } from '../store/errors.js'
import type { Field } from '../store/field.js'
import { requireNode } from '../store/instance.js'
import { equalPlain } from '../store/json.js'
import type { StoreNode } from '../store/store-node.js'
import { fieldIssue } from '../types/issues.js'
import type { TextControl, TextTracker, TracksText } from '../types/text-tracker.js'
import { caretOf, isCheckable, isChoice, restoreCaret, type Caret, type Control } from './controls.js'
import { assignInput, choiceOf } from './field-input.js'
import { dataTypeOf, fromText, holdsFiles, toText } from './field-text.js'
import { plainCopy } from './use-value.js'

/** A pause this long ends a burst of typing, and so an undo step. */
const PAUSE_MS = 2000

/** What a control holds that the store does not. */
interface Entry {
  /** The text as typed. */
  readonly text?: string
  /** Why the store did not take it. */
  readonly refusal?: string
  /** What the store held after it. The entry lapses when the store holds something else. */
  readonly stored: unknown
}

/** What a render needs to know. */
export interface FieldView {
  readonly value: unknown
  readonly text: string | string[]
  readonly touched: boolean
  readonly refusal: string | undefined
  readonly error: string | undefined
}

/**
 * Stands between one field and its controls, and keeps what is typed but not yet a value. Its states:
 * - without an entry, the controls show what the store holds. Typing, or a refused value, makes an entry.
 * - with an entry, they show the text as typed. Leaving the control ends it, unless the store refused the
 *   text. So do a reset of the form, and another write to the field (but see `followWrite`).
 * - during a composition with an input method, the entry stays whatever the store holds.
 *
 * Where text merges, the field's tracker turns what is typed into an edit of what the store holds by then.
 */
export class FieldEditor {
  operator: Operator | null | undefined
  /** The field held a boolean at first, so its controls get `checked`. */
  readonly isBoolean: boolean
  private readonly node: StoreNode
  private readonly field: Field
  private readonly tracker: TextTracker | undefined
  private readonly controls = new Set<Control>()
  private readonly entry = observable.box<Entry | undefined>(undefined, { deep: false })
  private readonly touched = observable.box(false)
  private readonly hasDayControl = observable.box(false)
  /** The field's last value that was not empty. It tells which kind of value a field without a type wants. */
  private example: unknown
  private isComposing = false
  /** The burst of typing under way. The object is also the token that makes its writes one undo step. */
  private burst: { lastKey: number } | undefined

  constructor(store: object, name: string) {
    this.node = requireNode(store)
    const field = this.node.schema.byName.get(name)
    if (!field) {
      const names = [...this.node.schema.byName.keys()].join(', ')
      throw new StatekeepError(
        'argument',
        `useField: ${this.node.className} has no field "${name}". Use one of ${names}`,
      )
    }
    this.field = field
    this.tracker = (field.type as TracksText).trackText?.(this.node, field)
    this.isBoolean = dataTypeOf(field.type) === 'bool' || typeof untracked(() => this.value) === 'boolean'
  }

  /** What the controls should show now. Observable. */
  view(): FieldView {
    const { value } = this
    const entry = this.entry.get()
    const current = entry && this.holds(entry) ? entry : undefined
    const refusal = current?.refusal
    const touched = this.touched.get()
    const error = touched ? (refusal ?? fieldIssue(this.node, this.field)?.message) : undefined
    return { value, text: current?.text ?? this.format(value), touched, refusal, error }
  }

  /** Follows other writers for as long as the component is mounted. */
  connect(): () => void {
    const unsubscribe = subscribe(this.node, ({ origin }) => {
      // The function that a subscriber returns is called once the change set is complete.
      return () => this.followWrite(origin)
    })
    return () => {
      unsubscribe()
      this.tracker?.stop()
    }
  }

  /** The caret, if one of the controls has it. */
  caret(): Caret | undefined {
    return [...this.controls].map(caretOf).find(Boolean)
  }

  /** Sets what one object of props cannot: the caret, which members of a group are checked, and validity. */
  show({ value, text, refusal }: FieldView, caret: Caret | undefined): void {
    const selection = this.isComposing ? undefined : this.tracker?.show(String(text), caret)
    if (caret) restoreCaret(caret, selection)
    for (const control of this.controls) {
      if (!control.isConnected) this.controls.delete(control)
      // A file input does not keep a file that was refused, so it has nothing to put right.
      if (control.type !== 'file') control.setCustomValidity(refusal ?? '')
      if (!isCheckable(control)) continue
      if (Array.isArray(text)) control.checked = text.includes(control.value)
      else control.checked = control.type === 'radio' ? control.value === text : !!value
    }
  }

  /** Shows the error on an attempt to submit the form, and starts afresh on reset. Returns a disposer. */
  listenToForms(): () => void {
    const listening = new AbortController()
    const { signal } = listening
    const touch = () => runInAction(() => this.touched.set(true))
    const reset = () =>
      runInAction(() => {
        this.entry.set(undefined)
        this.touched.set(false)
      })
    for (const control of this.controls) {
      this.tracker?.listen(control as TextControl, signal)
      control.addEventListener('invalid', touch, { signal })
      control.form?.addEventListener('submit', touch, { signal })
      control.form?.addEventListener('reset', reset, { signal })
    }
    return () => listening.abort()
  }

  /** Writes a whole value, as a choice in a control does. */
  readonly setValue = (value: unknown): void =>
    runInAction(() => {
      const refusal = this.write(value)
      this.entry.set(refusal ? { refusal, stored: this.value } : undefined)
      if (refusal) this.touched.set(true)
    })

  /** The props that connect a control to this editor. */
  readonly handlers = {
    ref: (element: unknown): void => this.register(element),
    onChange: (event: { target: unknown }): void => {
      const control = event.target as Control
      this.register(control)
      if (control.type === 'file') this.attach(control as HTMLInputElement)
      else if (isChoice(control)) this.choose(control)
      else this.writeTyped(control)
    },
    onBlur: (event?: { target: unknown }): void => {
      runInAction(() => this.leave(event?.target as Control | undefined))
    },
    onCompositionStart: (): void => {
      this.isComposing = true
      // A keyboard may start to compose on a word that is there, with no change to make an entry.
      const text = this.tracker && this.caret()?.text
      if (text !== undefined)
        runInAction(() => this.entry.set({ ...this.entry.get(), text, stored: this.value }))
    },
    onCompositionEnd: (): void => {
      // The control catches up with the edits that arrived meanwhile. Its own last change may come after this event.
      const control = this.tracker && this.caret()?.control
      this.isComposing = false
      if (control) this.writeTyped(control, true)
    },
  }

  private register(element: unknown): void {
    const control = element as Control | null
    // A component library may hand over a wrapper or a handle; events still bring the control.
    if (!control?.setCustomValidity) return
    this.controls.add(control)
    if (control.type === 'date') runInAction(() => this.hasDayControl.set(true))
  }

  private leave(control: Control | undefined): void {
    // An empty number or date control reports no change while its text is unreadable.
    if (control?.validity && control.value === '' && !isChoice(control)) {
      if (control.validity.badInput || this.entry.get()?.refusal) this.writeTyped(control)
    }
    this.burst = undefined
    this.isComposing = false
    this.touched.set(true)
    if (!this.entry.get()?.refusal) this.entry.set(undefined)
  }

  /** Undo and the app's own code replace what is typed. Another tab or device waits until it is finished. */
  private followWrite(origin: Origin): void {
    const entry = this.entry.get()
    if (!entry || equalPlain(entry.stored, this.value)) return
    const isUnfinished = entry.text !== undefined && entry.text !== this.format(entry.stored)
    const isFromElsewhere = origin === 'storage' || origin === 'remote'
    const stays = this.isComposing || (isUnfinished && isFromElsewhere)
    this.entry.set(stays ? { ...entry, text: this.textToShow(entry.text), stored: this.value } : undefined)
  }

  /** Where text merges, what is typed shows with the edits of others, unless that would end a composition. */
  private textToShow(typed: string | undefined): string | undefined {
    return this.tracker && typed !== undefined && !this.isComposing ? this.tracker.mergedText() : typed
  }

  private get value(): unknown {
    const value = plainCopy(this.node.get(this.field.index))
    this.example = value ?? this.example
    return value
  }

  /** Whether an entry still stands for what the store holds. Nothing may disturb a composition. */
  private holds(entry: Entry): boolean {
    return this.isComposing || equalPlain(entry.stored, this.value)
  }

  private format(value: unknown): string | string[] {
    // A file input takes no other value.
    if (holdsFiles(this.field.type)) return ''
    if (Array.isArray(value) || value instanceof Set) return Array.from(value, (item) => toText(item))
    return toText(value, this.hasDayControl.get())
  }

  /** Writes a control's text to the store, and keeps it as the entry. */
  private writeTyped(control: Control, isComposed = this.isComposing): void {
    const now = performance.now()
    if (!this.burst || (now - this.burst.lastKey > PAUSE_MS && !isComposed)) {
      this.burst = { lastKey: now }
    }
    this.burst.lastKey = now
    mergeUndo(this.burst, () => {
      const text = control.value
      const refusal = this.tracker
        ? this.tracker.type(control as TextControl, (merged) => this.write(merged))
        : this.writeText(control)
      this.entry.set({ text: this.textToShow(text), refusal, stored: this.value })
    })
  }

  /** Writes what a checkbox, radio button or select now stands for. */
  private choose(control: Control): void {
    const { value } = this
    const holdsList = Array.isArray(this.format(value))
    this.setValue(choiceOf(control, this.field.type, { value, holdsList, example: this.example }))
  }

  /** Writes the files that were chosen. A list keeps those that it has. */
  private attach({ files }: HTMLInputElement): void {
    if (!files?.length) return
    const held = (this.value ?? []) as Iterable<unknown>
    this.setValue(dataTypeOf(this.field.type) === 'listOf' ? [...held, ...files] : files[0])
  }

  /** Returns the reason if the browser cannot read the control's text, or the store does not take it. */
  private writeText({ value: text, type, validity }: Control): string | undefined {
    if (validity?.badInput) return `must be a complete ${type === 'number' ? 'number' : 'date'}`
    const isNumeric = type === 'number' || type === 'range'
    const example = isNumeric ? (this.example ?? 0) : this.example
    return this.write(fromText(text, this.field.type, example))
  }

  private write(input: unknown): string | undefined {
    return assignInput(this.node, this.field, input, this.operator)
  }
}
