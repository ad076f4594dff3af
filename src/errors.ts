/** The one error class of the toolkit, its codes, and helpers that turn failed system calls into it. */
import { basename } from 'node:path'
import { getSystemErrorMap } from 'node:util'
import { type Hint, hintsIn, type Message, msg, originalOf, renderMessage, sentences, withOriginal } from './message.js'

export type ErrorCode =
  | 'usage'
  | 'not-found'
  | 'permission-denied'
  | 'not-an-image'
  | 'foreign-layout'
  | 'bad-superblock'
  | 'truncated'
  | 'limit'
  | 'in-use'
  | 'read-only'
  | 'damaged'
  | 'exists'
  | 'not-a-directory'
  | 'is-a-directory'
  | 'directory-full'
  | 'no-space'
  | 'unsupported'
  | 'source-changed'
  | 'incomplete'
  | 'bad-policy'
  | 'bad-dialect'
  | 'leaked-space'
  | 'bad-undo-file'
  | 'undo-mismatch'
  | 'interrupted'
  | 'io'
  | 'internal'

/** How an image differs from the dialects that we know, or from the one that was named. */
export type Mismatch =
  | 'geometry'
  | 'inode-size'
  | 'root-inode'
  | 'superblock-fields'
  | 'entry-size'
  | 'links'
  | 'no-index-block'
  | 'file-too-large'
  | 'index-layout'
  | 'other-dialect'
  | 'tie'
  | 'mixed-files'
  | 'bad-fit'

/** What an error is about, where a program may want more than its code. */
export interface ErrorData {
  /** For `not-found`: the path that is missing from the image. */
  path?: string
  /** For `foreign-layout`. */
  mismatch?: Mismatch
  /** For `not-an-image`: the byte offsets at which the file does hold a filesystem. */
  offsets?: number[]
}

export interface ErrorDetails {
  cause?: unknown
  data?: ErrorData
}

/** Every failure that the toolkit expects. Programs match on `code` and read `data` and `hints`. `message` is for people. */
export class OuichefsError extends Error {
  override readonly name = 'OuichefsError'
  readonly data: ErrorData
  /** The options and commands that the message mentions. */
  readonly hints: Hint[]

  constructor(
    readonly code: ErrorCode,
    message: Message,
    { data = {}, ...options }: ErrorDetails = {},
  ) {
    super(renderMessage(message), options)
    this.data = data
    this.hints = hintsIn(message)
    withOriginal(this, message)
  }
}

const problems = new WeakMap<OuichefsError, Message>()

/** An error that states a problem and may give advice. {@link problemOf} gets the problem back, to use it in another sentence. */
export function refuse(code: ErrorCode, problem: Message, advice?: Message, details?: ErrorDetails): OuichefsError {
  const error = new OuichefsError(code, sentences([problem, '.'], advice), details)
  problems.set(error, problem)
  return error
}

/** The problem of an error from {@link refuse}, as a clause without its advice. For any other error, the whole message. */
export function problemOf(error: OuichefsError): Message {
  return problems.get(error) ?? originalOf(error)
}

/** An error with the same code and data, and another message. */
export function withMessage(error: OuichefsError, message: Message): OuichefsError {
  return new OuichefsError(error.code, message, { cause: error.cause ?? error, data: error.data })
}

export function usage(message: Message): OuichefsError {
  return new OuichefsError('usage', message)
}

export function inUse(how: Message): OuichefsError {
  return new OuichefsError('in-use', msg`the image is in use: ${how}.`)
}

const CODE_BY_ERRNO: Record<string, ErrorCode> = {
  ENOENT: 'not-found',
  EACCES: 'permission-denied',
  EPERM: 'permission-denied',
  EROFS: 'read-only',
  EEXIST: 'exists',
  ENOTDIR: 'not-a-directory',
  EISDIR: 'is-a-directory',
}

/** The name of a failed system call's error, such as `ENOENT`. */
export function errnoOf(error: unknown): string | undefined {
  if (!(error instanceof Error) || error instanceof OuichefsError) return undefined
  return (error as NodeJS.ErrnoException).code
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The line of a user's module that an error's stack leads through. */
export function lineIn(file: string, error: unknown): string | undefined {
  const name = basename(file)
  const frames = error instanceof Error ? (error.stack ?? '').split('\n') : []
  const lines = frames.map((frame) => /[/\\]([^/\\]+?):(\d+)(?::\d+\)?)?$/.exec(frame))
  return lines.find((match) => match && [name, encodeURI(name)].includes(match[1]))?.[2]
}

/** What a user's module threw, with its line where that is known. */
export function messageFrom(file: string | undefined, error: unknown): string {
  const line = file ? lineIn(file, error) : undefined
  return `${messageOf(error).replace(/\.$/, '')}${line ? ` (line ${line})` : ''}`
}

/** Why a system call failed, in words. */
export function reasonOf(error: unknown): string {
  const errno = errnoOf(error)
  if (errno === 'ENOSPC') return "no space left on the host's disk"
  return [...getSystemErrorMap().values()].find(([name]) => name === errno)?.[1] ?? messageOf(error)
}

/** Turns a failed system call into an error that reads "cannot ACTION: reason". */
export function hostError(action: string, error: unknown): OuichefsError {
  if (error instanceof OuichefsError) return error
  return refuse(CODE_BY_ERRNO[errnoOf(error) ?? ''] ?? 'io', `cannot ${action}: ${reasonOf(error)}`, undefined, {
    cause: error,
  })
}

/** Runs system calls, and turns their failure into a {@link hostError}. */
export function attempt<T>(action: string, calls: () => T): T {
  try {
    return calls()
  } catch (error) {
    throw hostError(action, error)
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is OuichefsError {
  return error instanceof OuichefsError && codes.includes(error.code)
}

/**
 * Runs work that a damaged image may not allow. Returns undefined instead of throwing, except for I/O errors and faulty
 * modules.
 */
export function tryOrUndefined<T>(work: () => T): T | undefined {
  try {
    return work()
  } catch (error) {
    if (error instanceof OuichefsError && !hasCode(error, 'io', 'bad-dialect')) return undefined
    throw error
  }
}

/** Returns the error with a sentence of advice added. An unexpected error is returned unchanged. */
export function withAdvice(error: unknown, advice: Message): unknown {
  if (!(error instanceof OuichefsError)) return error
  return withMessage(error, sentences(originalOf(error), advice))
}
