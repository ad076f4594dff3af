/** From a device to the filesystem on it. */
import { CachedDevice } from '../device/cached-device.js'
import { type Device, holdsData, readHead } from '../device/device.js'
import { findFilesystems, startsWithTable, tableOf } from '../device/partitions.js'
import type { Dialect } from '../dialect/dialect.js'
import { stock } from '../dialect/stock.js'
import { hasCode, OuichefsError, unlessRefused } from '../errors.js'
import { BLOCK_SIZE, LAYOUTS } from '../format/layout.js'
import { explainOtherFormat, HEAD_BYTES, partitioned } from '../format/other-formats.js'
import { decodeSuperblock, hasMagic, SUPERBLOCK_BYTES } from '../format/superblock.js'
import { isZero } from '../format/zeros.js'
import { cutShort, Volume } from '../volume/volume.js'
import { badSuperblock, recognise, RECOGNISE_BYTES } from './geometry.js'
import { rebuiltAfter } from './lost-superblock.js'
import { probe, type Probed, SAMPLE } from './probe.js'
import { conclusionOf, isInDoubt } from './verdict.js'
import { holdsSeveralInodes, isWrittenOver } from './written-over.js'

/** A file of zeros is read this far before it is called unformatted. */
const MAX_SEARCHED = 2 ** 30

function notAnImage(device: Device): OuichefsError {
  const head = readHead(device, HEAD_BYTES)
  const table = tableOf(device)
  if (hasMagic(head) && !table) {
    return new OuichefsError(
      'truncated',
      `the image is cut short: ${head.length} bytes don't even hold a superblock. Copy it again.`,
    )
  }
  const refuse = (reason: string): OuichefsError => new OuichefsError('not-an-image', reason)
  if (head.length === 0) return refuse('the file is empty. Create an image with `ouichefs mkfs IMAGE SIZE`.')
  const other = table?.partitions.length || hasMagic(head) ? partitioned(table!.kind) : explainOtherFormat(head)
  const isDisk = other === partitioned('MBR') || other === partitioned('GPT')
  const offsets = findFilesystems(device)
  if (offsets.length > 0) {
    const what = isDisk ? other : 'it does not start with a ouichefs superblock.'
    const choices = offsets.map((offset) => `--offset ${offset}`).join(' or ')
    return refuse(`${what} There is a ouichefs filesystem further in: add ${choices}.`)
  }
  if (other) {
    return refuse(isDisk ? `${other} None of its partitions starts with a ouichefs superblock.` : other)
  }
  const salvage = 'If it once was an image, `ouichefs recover` copies out what can be found.'
  if (!isZero(head, 0, Math.min(head.length, BLOCK_SIZE))) {
    return refuse(
      `this is not a ouichefs image: it does not start with the magic number "WICH". Check the path. ${salvage}`,
    )
  }
  if (holdsData(device, 0, Math.min(device.size, MAX_SEARCHED))) {
    return refuse(`it has zeros where the superblock should be, but data further on. ${salvage}`)
  }
  if (device.size > MAX_SEARCHED) return refuse('it has no superblock: its first GiB is nothing but zeros.')
  return refuse('it holds nothing but zeros, so it is not formatted. Format it with `ouichefs mkfs`.')
}

/** Finds the filesystem and its dialect. It refuses only what has no geometry that we know: the verdict is the caller's. */
export function openVolume(device: Device, chosen: Dialect | undefined, sampleSize: number): Probed {
  try {
    return probe(readVolume(device, chosen ?? stock), chosen !== undefined, sampleSize)
  } catch (error) {
    const rebuilt = rebuiltAfter(error, device, chosen)
    if (!rebuilt) throw chosen ? withOwnDialect(error, device) : error
    const { geometry, dialect } = readVolume(rebuilt, chosen ?? stock)
    const isRepairable = dialect.encoder && !holdsSeveralInodes(readHead(device, BLOCK_SIZE), geometry)
    const repair = isRepairable ? '`ouichefs fsck -y` rebuilds it, and ' : '`ouichefs fsck` tells more, and '
    const advice = `${repair}\`ouichefs recover\` copies the files out without a change.`
    throw new OuichefsError(
      hasMagic(readHead(device, 4)) ? 'bad-superblock' : 'not-an-image',
      `the superblock makes no sense, though the rest is a ouichefs image. ${advice}`,
    )
  }
}

/** Where the named dialect doesn't have the image's geometry, a built-in one may. */
function withOwnDialect(error: unknown, device: Device): unknown {
  if (!hasCode(error, 'foreign-layout')) return error
  const verdict = unlessRefused(() => openVolume(device, undefined, SAMPLE.none).verdict)
  if (verdict?.certainty === 'unknown' && error.message.includes('-byte inodes')) {
    const problem = `its inode store has the length that ${LAYOUTS.v1.inodeSize} or ${LAYOUTS.v2.inodeSize}-byte inodes take, and the dialect's need another.`
    const advice = 'If the formatter was left as it was, add `trustsStoreLength: true` to the module.'
    return new OuichefsError('foreign-layout', `${problem} Nothing was changed. ${advice}`)
  }
  if (!verdict || isInDoubt(verdict)) return error
  const message = `the dialect that was named doesn't have its geometry, and ${conclusionOf(verdict)}.`
  return new OuichefsError('foreign-layout', `${message} Nothing was changed. Say --dialect ${verdict.dialect}.`)
}

/** The filesystem as one dialect reads it, whether or not its files are in that one. */
export function readVolume(given: Device, dialect: Dialect): Volume {
  const device = CachedDevice.over(given)
  const start = device.head()
  if (!hasMagic(start) || start.length < SUPERBLOCK_BYTES || startsWithTable(start)) throw notAnImage(device)
  if (start.length < RECOGNISE_BYTES) throw cutShort(device, decodeSuperblock(LAYOUTS.v2, start).blocks * BLOCK_SIZE)

  const geometry = recognise(start, dialect.layouts)
  if (isWrittenOver(start, geometry)) throw badSuperblock('inodes or entries are written over it')
  const volume = new Volume(device, geometry, dialect)
  // With the root directory there is something to show, however much else is missing.
  if (volume.readableBlocks <= volume.firstDataBlock) throw volume.truncation!

  return volume
}
