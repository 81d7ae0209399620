/** What a record holds of a file, and the file's JSON. The bytes are kept elsewhere. */
export interface FileInfo {
  /** Made when the file is attached. The bytes under one id never change. */
  readonly id: string
  readonly name: string
  /** The media type, such as `image/png`, or `''` when it is not known. */
  readonly type: string
  /** In bytes. */
  readonly size: number
}

/** What an upload or a download is given besides the file. */
export interface TransferOptions {
  /** Aborts when the transfer is no longer wanted. */
  signal: AbortSignal
  /** Reports how much is done, from 0 to 1. */
  onProgress: (fraction: number) => void
}

/**
 * Carries the bytes of files to a server and back. Both methods throw a `RemoteError`: `rejected`
 * is final, `notFound` means that the file is not there yet, and anything else is tried again.
 */
export interface FileTransport {
  /** May be called again for a file that has arrived, in part or whole. */
  upload(file: FileInfo, blob: Blob, options: TransferOptions): Promise<void>
  download(file: FileInfo, options: TransferOptions): Promise<Blob>
}
