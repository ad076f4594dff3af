/** Writes a JUnit report, as GitLab and others read it. */
import { showHostPath } from '../../platform.js'
import type { TestCase } from './test-case.js'

/** XML can't hold control characters, not even as references. */
// eslint-disable-next-line no-control-regex
const FORBIDDEN = /[\x00-\x08\x0b-\x1f\ufffe\uffff]/g

/** XML parsers refuse a longer text unless they are told otherwise. */
const MAX_TEXT_BYTES = 1_000_000
const CUT_MARK = '\n[cut here]'

function cutToFit(xml: string): string {
  if (Buffer.byteLength(xml) <= MAX_TEXT_BYTES) return xml
  const start = Buffer.from(xml).toString('utf8', 0, MAX_TEXT_BYTES - CUT_MARK.length)
  // Neither half a character nor half a reference may be left.
  return start.replace(/\ufffd?$/, '').replace(/&[^;]*$/, '') + CUT_MARK
}

function escaped(text: string): string {
  const plain = text
    .toWellFormed()
    .replace(FORBIDDEN, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
  return plain.replace(/[&<>"]/g, (char) => ({ '&': '&amp;', '<': '&lt;', '>': '&gt;' })[char] ?? '&quot;')
}

function element(tag: string, attributes: Record<string, string | number>, content?: string): string {
  const shown = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${cutToFit(escaped(`${value}`).replaceAll('\n', '&#10;'))}"`,
  )
  return `<${tag}${shown.join('')}${content === undefined ? '/>' : `>${content}</${tag}>`}`
}

export function junitReport(command: string, cases: readonly TestCase[], seconds: number): string {
  const taken = new Set<string>()
  const testCases = cases.map(({ name: wanted, file, outcome, summary, details, seconds = 0 }) => {
    // GitLab keeps only the first of two cases with one name.
    let name = wanted
    for (let number = 2; taken.has(name); number++) name = `${wanted} (${number})`
    taken.add(name)
    // GitLab shows an element's text, and not its message.
    const text = cutToFit(escaped(details.join('\n')))
    const result = outcome === 'passed' ? element('system-out', {}, text) : element(outcome, { message: summary }, text)
    const attributes = {
      classname: `ouichefs.${command}`,
      name,
      ...(file !== undefined && { file: showHostPath(file) }),
      time: seconds.toFixed(3),
    }
    return `    ${element('testcase', attributes, result)}\n`
  })
  const count = (outcome: TestCase['outcome']): number => cases.filter((each) => each.outcome === outcome).length
  const totals = {
    name: `ouichefs ${command}`,
    tests: cases.length,
    failures: count('failure'),
    errors: count('error'),
    time: seconds.toFixed(3),
  }
  const suite = element('testsuite', totals, `\n${testCases.join('')}  `)
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element('testsuites', totals, `\n  ${suite}\n`)}\n`
}
