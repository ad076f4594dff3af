/** Everything that differs between Linux, macOS and Windows, except for the shell, which is in cli/shell.ts. */
import { constants } from 'node:fs'
import { printable, showPath } from './format/names.js'

/** Only Linux has /proc and /sys. Under Wine they show through, and describe another system. */
export const isLinux = process.platform === 'linux'
export const isWindows = process.platform === 'win32'

/** Windows doesn't let a rename replace a file that is open. */
export const mustCloseToReplace = isWindows

/** Whether two names that differ only in case usually stand for one file. */
export const foldsCase = isWindows || process.platform === 'darwin'

/** A host path as messages show it. On Windows, backslashes are separators and so aren't escaped. */
export function showHostPath(path: string): string {
  return isWindows ? printable(path) : showPath(path)
}

export function withoutLastSeparators(path: string): string {
  return path.replace(isWindows ? /[/\\]+$/ : /\/+$/, '')
}

/** Windows has only a flag for read-only, which Node.js reports as 0444 or 0666, for directories too. */
export function modeOnHost(stats: { mode: bigint }): number {
  const mode = Number(stats.mode)
  if (!isWindows) return mode
  return (mode & constants.S_IFMT) === constants.S_IFDIR ? constants.S_IFDIR | 0o755 : mode & ~0o022
}

/**
 * What Windows forbids in a name: separators, stream markers, wildcards and bytes that aren't UTF-8. It also drops a
 * last dot or space.
 */
// eslint-disable-next-line no-control-regex
const RESERVED_ON_WINDOWS = /[\\:*?"<>|\x00-\x1f\udc80-\udcff]|[. ]$/gu
/** Names that open a device on Windows, whatever their extension. */
const DEVICE_ON_WINDOWS = /^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)/i

/** The name itself if the host accepts it, and otherwise a similar name that it does accept. */
export function safeOnHost(name: string): string {
  return isWindows ? name.replace(RESERVED_ON_WINDOWS, '_').replace(DEVICE_ON_WINDOWS, '_$&') : name
}
