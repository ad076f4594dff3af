/** Warnings: each has a code and data for programs, and a message for people. */
import { type Hint, hintsIn, type Message, originalOf, renderMessage, withOriginal } from './message.js'

export type WarningCode =
  | 'dialect-doubt'
  | 'dialect-lost'
  | 'unknown-field'
  | 'guessed-geometry'
  | 'truncated'
  | 'converted-as-text'
  | 'in-use'
  | 'not-locked'
  | 'leaked-space'
  | 'threshold-missed'
  | 'future-cutoff'
  | 'unknown-option'
  | 'unmatched-pattern'
  | 'unreachable-pattern'
  | 'not-found'
  | 'removed-file'
  | 'left-out'
  | 'times-clamped'
  | 'nanoseconds-dropped'
  | 'attributes-not-kept'
  | 'undo-not-saved'

/** What a warning is about. Each code sets the keys that apply to it. */
export interface WarningData {
  /** A path in the image, or on the host for a source that is left out. */
  path?: string
  /** The option that is unknown, or that `pattern` was given for. */
  option?: string
  pattern?: string
  dialect?: string
  /** How many files, entries or blocks it concerns. */
  count?: number
}

export interface Warning extends WarningData {
  code: WarningCode
  /** The options and commands that the message mentions. */
  hints: Hint[]
}

export type OnWarning = (message: string, warning: Warning) => void

export interface WarningListener {
  onWarning?: OnWarning
}

export function createWarning(code: WarningCode, message: Message, data: WarningData = {}): Warning {
  return withOriginal({ code, ...data, hints: hintsIn(message) }, message)
}

export function emitWarning({ onWarning }: WarningListener, warning: Warning): void {
  onWarning?.(renderMessage(originalOf(warning)), warning)
}

export function warn(listener: WarningListener, code: WarningCode, message: Message, data?: WarningData): void {
  emitWarning(listener, createWarning(code, message, data))
}

/** A warning with the same code and data, and another message. */
export function reworded(warning: Warning, change: (message: Message) => Message): Warning {
  const message = change(originalOf(warning))
  return withOriginal({ ...warning, hints: hintsIn(message) }, message)
}
