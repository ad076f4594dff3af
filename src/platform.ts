/** Everything that differs between Linux, macOS and Windows, except for the shell, which is in cli/shell.ts. */
import { constants } from 'node:fs'
import { printable, showPath } from './format/names.js'

/** Only Linux has /proc and /sys. Under Wine they show through, and describe another system. */
export const isLinux = process.platform === 'linux'
export const isWindows = process.platform === 'win32'

/**
 * The bytes of an image that are locked, where a length of 0 means all. On Windows nobody else can read locked bytes, so
 * the lock lies far past the end.
 */
export const LOCKED_BYTES = isWindows ? { start: 2 ** 52, length: 1 } : { start: 0, length: 0 }

/** A Windows console reads the bytes that are written to it in its own code page. Only Node.js's streams give it Unicode. */
export const consoleNeedsStream = isWindows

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

/** A similar name that every common filesystem accepts. Those of Windows refuse the most. */
export function portableName(name: string): string {
  return name.replace(RESERVED_ON_WINDOWS, '_').replace(DEVICE_ON_WINDOWS, '_$&')
}

/** A name that is safe to try. Other hosts refuse a name that they can't have, but Windows gives it a meaning. */
export function safeOnHost(name: string): string {
  return isWindows ? portableName(name) : name
}

/** Why a name in a path that was typed for the image is likely a piece of a Windows path, as a clause with advice. */
export function whyWindowsPath(name: string, isFirst: boolean): string | undefined {
  if (!isWindows) return undefined
  if (isFirst && /^[a-z]:(\\|$)/i.test(name)) {
    return 'starts with a drive. Git Bash puts one before a path that starts with a slash, so leave that slash out, or set MSYS_NO_PATHCONV=1'
  }
  return name.includes('\\') ? 'has a backslash, but paths in an image are separated by "/" on every host' : undefined
}
