/** Reads the filesystem on a device by its superblock, or says what the device holds instead. */
import { CachedDevice } from '../device/cached-device.js'
import { type Device, holdsData, readHead } from '../device/device.js'
import { findFilesystems, startsWithTable, tableOf } from '../device/partitions.js'
import type { Dialect } from '../dialect/dialect.js'
import { OuichefsError, refuse } from '../errors.js'
import { BLOCK_SIZE, LAYOUTS } from '../format/layout.js'
import { HEAD_BYTES, otherFormatOf, partitioned } from '../format/other-formats.js'
import { decodeSuperblock, hasMagic, SUPERBLOCK_BYTES } from '../format/superblock.js'
import { isZero } from '../format/zeros.js'
import { command, joinMessages, type Message, msg, option, RUN, sentences } from '../message.js'
import { cutShort, Volume } from '../volume/volume.js'
import { badSuperblock, isRootAt, recognise, RECOGNISE_BYTES } from './detect-layout.js'
import { deduceGeometry } from './lost-superblock.js'
import { isOverwritten } from './overwritten-superblock.js'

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
  const because = (reason: Message): OuichefsError => new OuichefsError('not-an-image', reason)
  if (head.length === 0) {
    return because(
      msg`the file is empty. Create an image with ${command('mkfs', ['IMAGE', 'SIZE'], 'format(path, { size })')}.`,
    )
  }
  const other = table?.partitions.length || hasMagic(head) ? partitioned(table!.kind) : otherFormatOf(head)
  const offsets = findFilesystems(device)
  if (offsets.length > 0) {
    const what = other?.isPartitioned ? other.explanation : 'it does not start with a ouichefs superblock.'
    const choices = joinMessages(
      offsets.map((offset) => option('offset', offset)),
      ' or ',
    )
    return refuse('not-an-image', msg`${what} There is a ouichefs filesystem further in`, msg`Add ${choices}.`, {
      data: { offsets },
    })
  }
  if (other) {
    return because(
      sentences(other.explanation, other.isPartitioned && 'None of its partitions starts with a ouichefs superblock.'),
    )
  }
  const salvage = msg`If it once was an image, ${RUN.recover} copies out what can be found.`
  if (!isZero(head, 0, Math.min(head.length, BLOCK_SIZE))) {
    return because(
      msg`this is not a ouichefs image: it does not start with the magic number "WICH". Check the path. ${salvage}`,
    )
  }
  if (holdsData(device, 0, Math.min(device.size, MAX_SEARCHED))) {
    return because(msg`it has zeros where the superblock should be, but data further on. ${salvage}`)
  }
  if (device.size > MAX_SEARCHED) return because('it has no superblock: its first GiB is nothing but zeros.')
  return because(
    msg`it holds nothing but zeros, so it is not formatted. Format it with ${command('mkfs', [], 'format()')}.`,
  )
}

/** The filesystem as one dialect reads it, whether or not its files are in that one. */
export function readVolume(given: Device, dialect: Dialect): Volume {
  const device = CachedDevice.over(given)
  const start = device.head()
  if (!hasMagic(start) || start.length < SUPERBLOCK_BYTES || startsWithTable(start)) throw notAnImage(device)
  if (start.length < RECOGNISE_BYTES) throw cutShort(device, decodeSuperblock(LAYOUTS.v2, start).blocks * BLOCK_SIZE)

  const geometry = recognise(start, dialect.layouts)
  if (isOverwritten(start, geometry)) throw badSuperblock('inodes or entries are written over it')
  // One wrong count can make a v2 superblock a valid v1 one, or the other way round.
  if (!isRootAt(start, geometry) && deduceGeometry(device, dialect)) {
    throw badSuperblock('the root and the bitmaps are not where its counts put them')
  }
  const volume = new Volume(device, geometry, dialect)
  // With the root directory there is something to show, however much else is missing.
  if (volume.readableBlocks <= volume.firstDataBlock) throw volume.truncation!

  return volume
}
