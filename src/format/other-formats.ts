/** Identifies files that aren't ouichefs images by their signatures, so that the error can give the right advice. */
import { command, type Message, msg } from '../message.js'

/** How much of a file's start the signatures need. */
export const HEAD_BYTES = 68 * 1024

const otherFilesystem = (name: string): string =>
  `this is ${name} filesystem, not ouichefs. Use that filesystem's tools.`
const compressed = (name: string, program: string): string =>
  `this is ${name}-compressed, and only gzip is read directly. Unpack it first with \`${program} -dk\`, ` +
  `or only to read it, pipe it in: \`${program} -dc FILE | ouichefs fsck -\`.`
const virtualDisk = (name: string): string =>
  `this is a ${name} virtual disk, not a raw image. Make a raw copy with \`qemu-img convert -O raw FILE NEW\`.`

const SIGNATURES: [offset: number, latin1: string, explanation: Message][] = [
  [0, 'version https://git-lfs', 'this is a Git LFS pointer, not the image itself. Fetch it with `git lfs pull`.'],
  [0, 'QFI\xfb', virtualDisk('qcow2')],
  [0, 'KDMV', virtualDisk('VMDK')],
  [0, 'vhdxfile', virtualDisk('VHDX')],
  [64, '\x7f\x10\xda\xbe', virtualDisk('VDI')],
  [0, '\xfd7zXZ\0', compressed('xz', 'xz')],
  [0, '\x28\xb5\x2f\xfd', compressed('zstd', 'zstd')],
  [0, 'BZh', compressed('bzip2', 'bzip2')],
  [0, 'PK\x03\x04', 'this is a zip archive, not an image. Unpack it with `unzip`.'],
  [0, '\x1f\x8b', 'this is gzipped twice. Unpack it once with `gunzip -k`.'],
  [257, 'ustar', 'this is a tar archive, not an image. Unpack it with `tar -xf`.'],
  [
    0,
    'OUICHUND',
    msg`this is an undo file, not an image. The image comes first: ${command('undo', ['IMAGE', 'FILE'], 'image.undo(file)')}.`,
  ],
  [1080, '\x53\xef', otherFilesystem('an ext2, ext3 or ext4')],
  [0, 'XFSB', otherFilesystem('an XFS')],
  [0, 'hsqs', otherFilesystem('a SquashFS')],
  [1024, '\xe2\xe1\xf5\xe0', otherFilesystem('an EROFS')],
  [1024, '\x10\x20\xf5\xf2', otherFilesystem('an F2FS')],
  [65_600, '_BHRfS_M', otherFilesystem('a Btrfs')],
  [32_769, 'CD001', otherFilesystem('an ISO 9660')],
  [3, 'NTFS    ', otherFilesystem('an NTFS')],
  [3, 'EXFAT   ', otherFilesystem('an exFAT')],
  [54, 'FAT1', otherFilesystem('a FAT')],
  [82, 'FAT32', otherFilesystem('a FAT')],
]

const PARTITION_TABLES: [offset: number, latin1: string, kind: string][] = [
  [512, 'EFI PART', 'GPT'],
  [510, '\x55\xaa', 'MBR'],
]

export interface OtherFormat {
  /** What the file is and what to do about it, in whole sentences. */
  explanation: Message
  isPartitioned: boolean
}

export function partitioned(table: string): OtherFormat {
  return { explanation: `this is a partitioned disk (${table}), not a single filesystem.`, isPartitioned: true }
}

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b
}

/** What a file that starts with `head` is, if it is something that we know. */
export function otherFormatOf(head: Buffer): OtherFormat | undefined {
  const matches = ([at, text]: [number, string, unknown]): boolean =>
    head.toString('latin1', at, at + text.length) === text
  const explanation = SIGNATURES.find(matches)?.[2]
  if (explanation) return { explanation, isPartitioned: false }
  const table = PARTITION_TABLES.find(matches)?.[2]
  return table === undefined ? undefined : partitioned(table)
}
