import type { Stats } from 'node:fs'
import { OuichefsError } from '../errors.js'
import { isGzip } from '../format/other-formats.js'
import { type Device, readHead } from './device.js'
import { FileDevice } from './file-device.js'
import { MemoryDevice } from './memory-device.js'

/** The path of an image file or block device, or an image's bytes. */
export type ImageSource = string | Uint8Array

export interface OpenDevice {
  device: Device
  /** The image's own file, which no copy may read or replace. */
  file?: Stats
}

export async function openDevice(source: ImageSource, writable: boolean): Promise<OpenDevice> {
  const device = typeof source === 'string' ? FileDevice.open(source, writable) : new MemoryDevice(source)
  const file = device instanceof FileDevice ? device.stats : undefined
  let keepOpen = false
  try {
    keepOpen = !isGzip(readHead(device, 2))
    if (keepOpen) return { device, file }
    if (writable) {
      throw new OuichefsError(
        'read-only',
        'a gzipped image can be read, but not changed. Unpack it first with `gunzip`.',
      )
    }
    const { gunzip } = await import('./gzip.js')
    return { device: await gunzip(device), file }
  } finally {
    if (!keepOpen) device.close()
  }
}
