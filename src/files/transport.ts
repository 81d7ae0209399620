// The remotes name these types in their options, so they are declared below both.
export type { FileInfo, FileTransport, TransferOptions } from '../persist/file-transport.js'
