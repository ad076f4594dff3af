/** A JUnit report, as GitLab and others read it. */
import { showHostPath } from '../../platform.js'
import type { Case } from './case.js'

/** XML can't hold control characters, not even as references. */
// eslint-disable-next-line no-control-regex
const FORBIDDEN = /[\x00-\x08\x0b-\x1f\ufffe\uffff]/g

function escaped(text: string): string {
  const plain = text
    .toWellFormed()
    .replace(FORBIDDEN, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
  return plain.replace(/[&<>"]/g, (char) => ({ '&': '&amp;', '<': '&lt;', '>': '&gt;' })[char] ?? '&quot;')
}

function element(tag: string, attributes: Record<string, string | number>, content?: string): string {
  const shown = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${escaped(`${value}`).replaceAll('\n', '&#10;')}"`,
  )
  return `<${tag}${shown.join('')}${content === undefined ? '/>' : `>${content}</${tag}>`}`
}

export function junitReport(command: string, cases: readonly Case[]): string {
  const taken = new Set<string>()
  const testCases = cases.map(({ name: wanted, file, outcome, summary, details }) => {
    // GitLab keeps only the first of two cases with one name.
    let name = wanted
    for (let number = 2; taken.has(name); number++) name = `${wanted} (${number})`
    taken.add(name)
    // It also shows an element's text, and not its message.
    const text = escaped(details.join('\n'))
    const result = outcome === 'passed' ? element('system-out', {}, text) : element(outcome, { message: summary }, text)
    return `    ${element('testcase', { classname: `ouichefs.${command}`, name, file: showHostPath(file) }, result)}\n`
  })
  const count = (outcome: Case['outcome']): number => cases.filter((each) => each.outcome === outcome).length
  const totals = {
    name: `ouichefs ${command}`,
    tests: cases.length,
    failures: count('failure'),
    errors: count('error'),
  }
  const suite = element('testsuite', totals, `\n${testCases.join('')}  `)
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element('testsuites', totals, `\n  ${suite}\n`)}\n`
}
