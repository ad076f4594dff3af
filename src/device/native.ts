/**
 * File locking and hole punching, which Node.js lacks. The native addon is loaded on first use, so reading works
 * without it.
 */
import { existsSync, readdirSync } from 'node:fs'
import { createRequire } from 'node:module'
import { errnoOf, messageOf, OuichefsError } from '../errors.js'
import { printable } from '../format/names.js'
import { msg, option } from '../message.js'
import { LOCKED_BYTES } from '../platform.js'

interface Addon {
  tryLock(fd: number, start: number, length: number): boolean
  trimSync(fd: number, offset: number, length: number): void
}

let loaded: Addon | undefined

function noLocks(reason: string, cause: unknown): OuichefsError {
  const advice = msg`If nothing else uses the image meanwhile, add ${option('lock', false)}.`
  return new OuichefsError('unsupported', msg`the image can't be locked, as ${reason}. ${advice}`, { cause })
}

function addon(): Addon {
  try {
    return (loaded ??= createRequire(import.meta.url)('fs-native-extensions') as Addon)
  } catch (cause) {
    throw noLocks(`the package fs-native-extensions ${whyNotLoaded(cause)}`, cause)
  }
}

function whyNotLoaded(error: unknown): string {
  // In a CommonJS bundle there is no import.meta.url to search from.
  if (!import.meta.url || /^Cannot find module 'fs-native-extensions'/.test(messageOf(error))) {
    return "is not found. It is a native addon, which can't be bundled, so install it beside a bundled program"
  }
  const isMusl = existsSync('/lib') && readdirSync('/lib').some((name) => name.startsWith('ld-musl'))
  return isMusl ? 'has no build for musl, as on Alpine' : `doesn't load (${printable(messageOf(error).split('\n')[0])})`
}

/** Takes a write lock on the file until `fd` is closed. It conflicts with the locks that QEMU takes. */
export function tryLock(fd: number): boolean {
  const { tryLock } = addon()
  try {
    return tryLock(fd, LOCKED_BYTES.start, LOCKED_BYTES.length)
  } catch (cause) {
    if (errnoOf(cause) === 'EACCES') return false
    throw noLocks("the host's filesystem has no locks (NFS without a lock daemon is one such)", cause)
  }
}

/** Zeroes a range by giving its space back to the host. Returns false if the host can't do that. */
export function punchHole(fd: number, offset: number, length: number): boolean {
  try {
    addon().trimSync(fd, offset, length)
    return true
  } catch {
    return false
  }
}
