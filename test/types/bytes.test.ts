import { afterEach, describe, expect, test, vi } from 'vitest'
import { getSnapshot, Store, types } from 'statekeep'

class File extends Store.with({ data: types.bytes }) {}

afterEach(() => vi.unstubAllGlobals())

describe.each([true, false])('bytes (Buffer exists: %s)', (hasBuffer) => {
  test.each([0, 1, 2, 3, 8191, 8192, 8193, 200_000])('%i go to base64 and back', (length) => {
    // A view that starts inside its buffer.
    const data = new Uint8Array(length + 1).map((_, index) => index * 7).subarray(1)
    const expected = Buffer.from(data).toString('base64')
    if (!hasBuffer) vi.stubGlobal('Buffer', undefined)
    const text = getSnapshot(File.create({ data })).data
    vi.unstubAllGlobals()
    expect(text).toBe(expected)
    expect(Buffer.compare(new File().fromJSON({ data: text }).data, data)).toBe(0)
  })
})

test('input is copied, and a Buffer becomes a plain Uint8Array', () => {
  const data = Buffer.from([1, 2])
  const file = File.create({ data })
  data[0] = 9
  expect(file.data).toStrictEqual(new Uint8Array([1, 2]))
})

test.each(['a', 'ab!c', 'a-_b', 'YQ==YQ=='])('%s is refused', (data) => {
  expect(() => File.create({ data })).toThrow('base64')
})

test.each(['YWI=', 'YWI', ' YW\nI= '])('%j is read', (data) => {
  expect(File.create({ data }).data).toStrictEqual(new Uint8Array([97, 98]))
})
