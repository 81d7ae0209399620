import { assign, getSnapshot, Store, types } from 'statekeep'
import { fileField, storedFile, type FileInfo, type StoredFile } from 'statekeep/files'
import { expectTypeOf } from 'vitest'

class Issue extends Store.with({
  photo: fileField(),
  scan: fileField().required,
  attachments: types.listOf(fileField()),
}) {}

declare const file: File
const issue = Issue.create({ scan: file, attachments: [file, storedFile(file)] })
assign(issue, { photo: file })
issue.photo = storedFile(file)
issue.attachments.push(...[file].map(storedFile))

expectTypeOf(issue.scan).toEqualTypeOf<StoredFile>()
expectTypeOf<Issue['photo']>().toEqualTypeOf<StoredFile | null>()
expectTypeOf(issue.attachments[0]).toEqualTypeOf<StoredFile>()
expectTypeOf(issue.toJSON().scan).toEqualTypeOf<FileInfo>()
expectTypeOf(getSnapshot(issue).scan.size).toEqualTypeOf<number>()

// @ts-expect-error A path is no file.
assign(issue, { photo: 'cat.png' })
// @ts-expect-error A stored file is immutable.
issue.scan.name = 'other'
