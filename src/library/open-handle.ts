/**
 * Opens an image source as a `Handle`. A writable image is locked, and for any other, its other users are looked for.
 */
import { FileDevice } from '../device/file-device.js'
import { type DeviceSettings, type ImageSource, openDevice } from '../device/open-device.js'
import { HostState } from '../in-use/host-state.js'
import { describeUse, type ScanDepth, lockImage } from '../in-use/lock.js'
import { ImageMutex } from './image-mutex.js'
import { Handle, type HandleSettings } from './handle.js'

interface OpenSettings
  extends DeviceSettings, Pick<HandleSettings, 'dialect' | 'viewName' | 'trustsDialect' | 'onWarning'> {
  /** False takes no lock on an image that is writable. */
  lock?: boolean
  host?: HostState
}

export async function openHandle(source: ImageSource, settings: OpenSettings): Promise<Handle> {
  const {
    isWritable = false,
    lock = true,
    host = new HostState(),
    dialect,
    viewName,
    trustsDialect,
    onWarning,
  } = settings
  const path = typeof source === 'string' ? source : undefined
  const opened = await openDevice(source, settings)
  const { device, file, bytes } = opened
  const isWritableFile = isWritable && device instanceof FileDevice
  try {
    if (isWritableFile) lockImage(device, path!, bytes, { lock, host, onWarning })
  } catch (error) {
    device.close()
    throw error
  }
  const mutex = ImageMutex.join(source, file, settings.offset)
  const otherUse = (scanDepth: ScanDepth): string | undefined => {
    if (!file || isWritable) return undefined
    // Another handle of this process may be the one that has the lock.
    return describeUse(
      host,
      { path: path!, file, bytes },
      scanDepth === 'every-lock' && mutex.isShared ? 'every-process' : scanDepth,
    )
  }
  const access = !isWritable || !lock ? 'shared' : isWritableFile ? 'locked' : 'in-memory'
  const handle = new Handle(opened, {
    isWritable,
    access,
    dialect,
    viewName,
    trustsDialect,
    onWarning,
    path,
    mutex,
    otherUse,
  })
  handle.warnOfUse('brief')
  return handle
}
