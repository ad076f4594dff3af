import { stripVTControlCharacters } from 'node:util'
import { Errors } from '@oclif/core'
import { type ErrorCode, messageOf, OuichefsError } from '../../errors.js'
import { printable } from '../../format/names.js'
import { showHostPath } from '../../platform.js'

export interface Failure {
  code: ErrorCode
  message: string
}

/** Whatever was thrown, as a sentence that names the image or the command. */
export function describeFailure(error: unknown, image: string | undefined, command?: string): Failure {
  const prefix = image === undefined ? '' : `${showHostPath(image)}: `
  if (error instanceof OuichefsError) {
    // oclif wraps what a flag's parser throws.
    const message = error.message.replace(/^Parsing (--\S+) \n\t(.*)\nSee more help with --help$/s, '$1: $2')
    return { code: error.code, message: prefix + message }
  }
  if (error instanceof Errors.CLIError) {
    const lines = stripVTControlCharacters(error.message)
      .replace(/\n(\nNote: .*|Alternatively, .*|See more help with --help)/g, '')
      .split('\n')
    const help = `See \`ouichefs ${command ? `${command} ` : ''}--help\`.`
    return {
      code: 'usage',
      message: lines.length > 1 ? [...lines.map(printable), help].join('\n') : `${printable(lines[0])}. ${help}`,
    }
  }
  return {
    code: 'internal',
    message: `${prefix}${printable(messageOf(error))}. This is a bug in ouichefs; please report it.`,
  }
}
