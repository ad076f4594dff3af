/** Turns whatever was thrown into a code and a message. */
import { inspect, stripVTControlCharacters } from 'node:util'
import { Errors } from '@oclif/core'
import { type ErrorCode, messageOf, OuichefsError } from '../../errors.js'
import { printable } from '../../format/names.js'
import { originalOf, renderMessage, type HintFormatter } from '../../message.js'
import { showHostPath } from '../../platform.js'

export interface Failure {
  code: ErrorCode
  message: string
}

export function seeHelp(command: string | undefined): string {
  return `See \`ouichefs ${command ? `${command} ` : ''}--help\`.`
}

/** oclif's errors have only their text, which ends in advice of its own. */
function describeOclifError(error: Error, command: string | undefined): string {
  const lines = stripVTControlCharacters(error.message)
    .replace(/\n(\nNote: .*|Alternatively, .*|See more help with --help)/g, '')
    .split('\n')
    .map(printable)
  return lines.length > 1 ? [...lines, seeHelp(command)].join('\n') : `${lines[0]}. ${seeHelp(command)}`
}

/** Describes an error. The message starts with the image's name, if there is one. */
export function describeFailure(error: unknown, formatHint: HintFormatter, image?: string, command?: string): Failure {
  const prefix = image === undefined ? '' : `${showHostPath(image)}: `
  if (error instanceof OuichefsError) {
    return { code: error.code, message: prefix + renderMessage(originalOf(error), formatHint) }
  }
  if (error instanceof Errors.CLIError) return { code: 'usage', message: describeOclifError(error, command) }
  const advice = 'This is a bug in ouichefs. Please report it, with the stack trace that OUICHEFS_DEBUG=1 prints.'
  return { code: 'internal', message: `${prefix}${printable(messageOf(error))}. ${advice}` }
}

/** The stack trace of an error and its causes if OUICHEFS_DEBUG asks for it, and else undefined. */
export function stackTraceOf(error: unknown): string | undefined {
  if (['', '0'].includes(process.env.OUICHEFS_DEBUG ?? '')) return undefined
  return inspect(error, { depth: 4 }).split('\n').map(printable).join('\n')
}
