/**
 * Converts file names between bytes, strings and text that is safe to show.
 *
 * A name is any bytes. Here it is a string in which each byte that isn't part of valid UTF-8 stands as a lone
 * surrogate, U+DC80 to U+DCFF. No valid UTF-8 decodes to those, so nothing is lost and ordinary names cost nothing.
 */
import { isUtf8 } from 'node:buffer'

const ESCAPE_BASE = 0xdc00
const ESCAPED_BYTE = /([\udc80-\udcff])/u

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  let name = ''
  for (let at = 0; at < bytes.length;) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)))
    name += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(ESCAPE_BASE + bytes[at])
    at += length ?? 1
  }
  return name
}

export function encodeName(name: string): Buffer {
  if (name.isWellFormed()) return Buffer.from(name)
  // split() puts what the pattern captured at the odd places.
  const parts = name.split(ESCAPED_BYTE)
  return Buffer.concat(
    parts.map((part, i) => Buffer.from(i % 2 ? [part.charCodeAt(0) - ESCAPE_BASE] : Buffer.from(part))),
  )
}

/** A name's exact bytes in hex, as the JSON output carries them. */
export function nameToHex(name: string): string {
  return encodeName(name).toString('hex')
}

export function nameFromHex(hex: string): string {
  return decodeName(Buffer.from(hex, 'hex'))
}

export function nameLength(name: string): number {
  return name.isWellFormed() ? Buffer.byteLength(name) : encodeName(name).length
}

/** A name as valid Unicode for JSON, with U+FFFD for bytes that aren't UTF-8. */
export function toUnicode(name: string): string {
  return name.isWellFormed() ? name : encodeName(name).toString()
}

/** A path as `node:fs` needs it to reach the exact bytes. */
export function hostPath(path: string): string | Buffer {
  return path.isWellFormed() ? path : encodeName(path)
}

const SURROGATE = /[\ud800-\udfff]/

/** Orders names by their bytes. Without surrogates, UTF-16 sorts as UTF-8 does. */
export function compareNames(a: string, b: string): number {
  if (SURROGATE.test(a) || SURROGATE.test(b)) return Buffer.compare(encodeName(a), encodeName(b))
  return a < b ? -1 : a > b ? 1 : 0
}

/** Whether a name is one that a path can lead to. */
export function isValidName(name: string): boolean {
  return name !== '' && name !== '.' && name !== '..' && !name.includes('/') && !name.includes('\0')
}

/** Characters past ASCII that move the cursor or reorder a line. Spelled out, so that dumps don't vary with Unicode. */
export const DECEPTIVE_CHARACTERS = '\\u007f-\\u009f\\u061c\\u200e\\u200f\\u2028-\\u202e\\u2066-\\u2069\\ufeff'
const UNSAFE = new RegExp(`[\\u0000-\\u001f\\udc80-\\udcff${DECEPTIVE_CHARACTERS}]`, 'gu')
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }

/** Escapes the characters that could control a terminal. */
export function printable(text: string): string {
  if (/^[ -~]*$/.test(text)) return text
  return text.replace(UNSAFE, (char) => SHORT_ESCAPES[char] ?? nameToHex(char).replace(/../g, '\\x$&'))
}

/** A path as messages show it. Backslashes are doubled, so that no two paths look alike. */
export function showPath(path: string): string {
  return printable(path.includes('\\') ? path.replaceAll('\\', '\\\\') : path)
}

/** A single name as messages show it. A slash or an empty name, which only damage causes, is made visible. */
export function showName(name: string): string {
  if (/^[\w.-]+$/.test(name)) return name
  return name === '' ? '""' : showPath(name).replaceAll('/', '\\x2f')
}
