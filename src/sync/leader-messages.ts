import { PersistError } from '../store/errors.js'

/** An error in a form that can be posted to another tab. */
type ErrorText = { readonly code: string; readonly message: string }

/** What tabs post to each other. Tabs with released code read these too, so the keys are fixed. */
export type LeaderMessage =
  // Asks whether the leader is alive.
  | { readonly sync: 'ping' }
  // The leader is stepping aside.
  | { readonly sync: 'bye'; readonly tab: string }
  // The leader is alive. If it has `tried` an exchange, `error` says how the last one ended.
  | { readonly sync: 'leading'; readonly tried: boolean; readonly error?: ErrorText }
  // Asks the leader to pull, unless it has been told to rest.
  | { readonly sync: 'wake' }
  // Asks the leader for an exchange at once, which it answers with `done`.
  | { readonly sync: 'now'; readonly id: string }
  | { readonly sync: 'done'; readonly id: string; readonly error?: ErrorText }

/** An error as a message carries it. */
export function encodeError(error: PersistError | undefined): ErrorText | undefined {
  return error && { code: error.code, message: error.message }
}

/** The error that a message carries. */
export function decodeError(text: ErrorText | undefined): PersistError | undefined {
  return text && new PersistError(text.code, text.message)
}
