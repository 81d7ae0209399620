import { Store, types } from 'statekeep'
import { fileField } from '../../../src/files/index.js'

export class Album extends Store.with({ title: types.str, photo: fileField() }) {}
