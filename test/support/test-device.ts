import { MemoryDevice } from '../../src/device/memory-device.js'
import { OpenImage } from '../../src/library/image.js'
import { Handle } from '../../src/library/handle.js'

/** Remembers each block that is written, and where the syncs fall. `beforeWrite` may throw, as a failing disk would. */
export class TestDevice extends MemoryDevice {
  constructor(bytes, beforeWrite = () => {}) {
    super(bytes)
    this.original = Buffer.from(bytes)
    this.beforeWrite = beforeWrite
    this.writes = []
    this.syncedCount = 0
  }

  write(block, data) {
    for (let at = 0; at < data.length; at += 4096) {
      const note = this.beforeWrite(this.writes.length)
      const write = {
        block: block + at / 4096,
        data: Buffer.from(data.subarray(at, at + 4096)),
        syncedCount: this.syncedCount,
        note,
      }
      super.write(write.block, write.data)
      this.writes.push(write)
    }
  }

  zero({ start, count }) {
    this.write(start, Buffer.alloc(count * 4096))
  }

  sync() {
    this.syncedCount = this.writes.length
  }

  open() {
    return new OpenImage(new Handle({ device: this }, { isWritable: true, access: 'in-memory' }))
  }

  /** Each image that a cut could leave: after every write in turn, and then with some writes since the last sync lost. */
  *cuts() {
    let seed = 1
    const coin = () => (seed = (Math.imul(seed, 1103515245) + 12345) >>> 0) >>> 31
    for (const [last, { syncedCount, note }] of this.writes.entries()) {
      const unsynced = last + 1 - syncedCount
      const survivals = [() => true, ...(unsynced > 1 ? [coin, (index) => index === last] : [])]
      for (const [variant, survives] of survivals.entries()) {
        const bytes = Buffer.from(this.original)
        this.writes.slice(0, last + 1).forEach(({ block, data }, index) => {
          if (index < syncedCount || survives(index)) data.copy(bytes, block * 4096)
        })
        yield { bytes, note, label: `cut after write ${last}, variant ${variant}` }
      }
    }
  }
}

/** Also remembers each block that is read. */
export class CountingDevice extends TestDevice {
  blocksRead = []

  read(block, into) {
    for (let at = 0; at < into.length; at += 4096) this.blocksRead.push(block + at / 4096)
    super.read(block, into)
  }
}
