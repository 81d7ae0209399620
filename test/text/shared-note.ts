import { Store } from 'statekeep'
import { mergedText } from 'statekeep/text'

export class SharedNote extends Store.with({ body: mergedText() }) {}
