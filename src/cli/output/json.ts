/** Prints JSON that is safe on a terminal, without holding all of it in memory. */
import { DECEPTIVE_CHARACTERS } from '../../format/names.js'
import { print } from './print.js'

/** The deceptive characters, which JSON.stringify doesn't escape. */
const RAW_IN_JSON = new RegExp(`[${DECEPTIVE_CHARACTERS}]`, 'g')

export function toJson(value: unknown, indent?: number): string {
  const json = JSON.stringify(value, undefined, indent)
  // These two tests are much quicker than the pattern.
  if (Buffer.byteLength(json) === json.length && !json.includes('\x7f')) return json
  return json.replace(RAW_IN_JSON, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
}

const isList = (value: unknown): value is unknown[] => Array.isArray(value) && value.length > 0

function printValue(value: unknown, margin: string): void {
  const inner = `${margin}  `
  if (isList(value)) {
    for (const [index, item] of value.entries()) {
      print((index === 0 ? '[' : ',') + inner)
      printValue(item, inner)
    }
    print(`${margin}]`)
  } else if (value instanceof Object && Object.values(value).some(isList)) {
    for (const [index, [key, item]] of Object.entries(value)
      .filter(([, each]) => each !== undefined)
      .entries()) {
      print(`${index === 0 ? '{' : ','}${inner}${toJson(key)}: `)
      printValue(item, inner)
    }
    print(`${margin}}`)
  } else print(toJson(value, 2).replaceAll('\n', margin))
}

/** Prints what `JSON.stringify(value, undefined, 2)` gives, an item at a time. */
export function printJson(value: unknown): void {
  printValue(value, '\n')
  print('\n')
}
