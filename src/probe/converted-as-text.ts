/**
 * Recognises an image that was changed on its way by a program which took it for text, as git and PowerShell can. Everything
 * after the first changed byte has moved, which would look like any bug of a driver.
 */
import { CachedDevice } from '../device/cached-device.js'
import type { Device } from '../device/device.js'
import { OuichefsError, refuse } from '../errors.js'
import { BLOCK_SIZE } from '../format/layout.js'
import { hasMagic } from '../format/superblock.js'
import { ZEROS } from '../format/zeros.js'
import { plural } from '../text-format.js'

const LF = 0x0a
const CR = 0x0d
const SECTOR = 512
/** More than this is not read. By then any image has had its bitmaps, and its first files. */
const MAX_SCANNED = 256 * 2 ** 20

/** The magic number after a byte order mark, or in UTF-16. */
const RE_ENCODED_STARTS = ['\xef\xbb\xbfWICH', '\xff\xfeW\0I\0C\0H\0', '\xfe\xff\0W\0I\0C\0H', 'W\0I\0C\0H\0']

interface TextTraits {
  /** How many line feeds follow a carriage return. */
  pairs: number
  hasLoneLineFeed: boolean
  /** Eight free blocks or inodes in a bitmap make the byte 0xff, which neither UTF-8 nor ASCII has. */
  hasAllOnes: boolean
  lastByte: number | undefined
}

/** Reads a file until it has shown both that it has its line ends and that it has its encoding. */
function traitsOf(device: Device): TextTraits {
  const traits: TextTraits = { pairs: 0, hasLoneLineFeed: false, hasAllOnes: false, lastByte: undefined }
  const buffer = Buffer.allocUnsafe(ZEROS.length)
  const end = Math.min(device.size, MAX_SCANNED)
  for (let start = 0; start < end && !(traits.hasLoneLineFeed && traits.hasAllOnes); start += buffer.length) {
    const chunk = buffer.subarray(0, end - start)
    device.read(start / BLOCK_SIZE, chunk)
    for (let at = chunk.indexOf(LF); at >= 0 && !traits.hasLoneLineFeed; at = chunk.indexOf(LF, at + 1)) {
      if ((at === 0 ? traits.lastByte : chunk[at - 1]) === CR) traits.pairs++
      else traits.hasLoneLineFeed = true
    }
    traits.hasAllOnes ||= chunk.includes(0xff)
    traits.lastByte = chunk.at(-1)
  }
  return traits
}

/** How many bytes the file has beyond its filesystem. The superblock's count of blocks may have got a carriage return too. */
function excessOf(device: Device, head: Buffer): number {
  const restored = Buffer.from(head.toString('latin1', 0, 16).replaceAll('\r\n', '\n'), 'latin1')
  const sizes = [head, restored].map((bytes) => bytes.readUInt32LE(4) * BLOCK_SIZE)
  return device.size - (sizes.find((size) => size <= device.size) ?? sizes[0])
}

function howConverted(device: CachedDevice): string | undefined {
  const head = device.head()
  const reEncoded = 'it was saved in a text encoding, as PowerShell does with > and Get-Content'
  if (RE_ENCODED_STARTS.some((start) => head.toString('latin1', 0, start.length) === start)) return reEncoded
  if (device.window || head.length < BLOCK_SIZE) return undefined
  const excess = excessOf(device, head)
  const hasOddSize = device.size % SECTOR !== 0
  // A file that was only enlarged has gained whole sectors, and usually far more than line ends could add. One whose
  // driver wiped the magic number is known for an image only by a count of blocks that nearly fits.
  if ((!hasOddSize || !hasMagic(head)) && (excess <= 0 || excess * 16 > device.size)) return undefined
  const { pairs, hasLoneLineFeed, hasAllOnes, lastByte } = traitsOf(device)
  const isPartlyRead = device.size > MAX_SCANNED
  if (hasOddSize && !hasAllOnes && (lastByte === LF || excess > 0)) return reEncoded
  // PowerShell also ends the last line, with two bytes.
  const explainsExcess = excess > 0 && pairs > 0 && (pairs + 1 >= excess || (isPartlyRead && hasOddSize))
  if (hasLoneLineFeed || !explainsExcess) return undefined
  return `its line ends were changed to CRLF, as git can do, so it is ${plural(excess, 'byte')} longer than its filesystem`
}

export function convertedAsText(device: CachedDevice): OuichefsError | undefined {
  const how = howConverted(device)
  if (how === undefined) return undefined
  return refuse(
    'not-an-image',
    `the image was converted as text: ${how}`,
    'That is no fault of its driver, and nothing is repaired. Get the original again as a binary file. For git, put `*.img binary` in .gitattributes, and add the original once more.',
  )
}
