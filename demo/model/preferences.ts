import { State, Store, types } from 'statekeep'

/** Settings of one browser profile: its windows share them, other devices do not. */
export class Preferences extends Store {
  @State.byType(types.enum(['system', 'light', 'dark'])) accessor theme: 'system' | 'light' | 'dark' =
    'system'
  @State.byBooleanVal accessor offline = false
}
