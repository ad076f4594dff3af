/** Collects a run's outcomes, for --junit and --github. */
import { appendFileSync } from 'node:fs'
import { stripVTControlCharacters } from 'node:util'
import { statIfAny } from '../../device/stat.js'
import { hostError } from '../../errors.js'
import { showHostPath } from '../../platform.js'
import { refuseStandardStream } from '../input/standard-streams.js'
import type { Failure } from '../output/failure.js'
import { filterText, printUnfiltered, printWarning } from '../output/print.js'
import { requirePlaceForReport, writeReport } from '../output/report-file.js'
import type { Case, Note } from './case.js'
import { annotations, summaryTable, withoutCommands } from './github.js'
import { junitReport } from './junit.js'

export class CiReport {
  private readonly cases: Case[] = []

  /** It refuses a place that it couldn't write to before any image is touched. */
  constructor(
    private readonly command: string,
    private readonly settings: { junit?: string; github?: boolean; isJson: boolean },
    images: readonly string[],
  ) {
    const { junit, github, isJson } = settings
    refuseStandardStream(junit, 'a JUnit report')
    if (junit !== undefined) requirePlaceForReport(junit, { flag: '--junit', endings: ['.xml'] }, images)
    if (github) filterText((text) => withoutCommands(text, isJson))
  }

  add(each: Case): void {
    const details = each.details.map((line) => stripVTControlCharacters(line))
    this.cases.push({ ...each, summary: stripVTControlCharacters(each.summary), details })
  }

  addError(file: string, name: string, { code, message }: Failure): void {
    const notes: Note[] = [{ level: 'error', title: `ouichefs ${this.command}: ${code}`, message }]
    this.add({ file, name, outcome: 'error', summary: message, details: [message], notes })
  }

  finish(): void {
    const { junit, github, isJson } = this.settings
    if (junit !== undefined) writeReport(junit, Buffer.from(junitReport(this.command, this.cases)))
    if (!github) return
    // The runner reads both streams, and the JSON has to stay one document.
    printUnfiltered(
      isJson ? 'stderr' : 'stdout',
      annotations(this.cases)
        .map((line) => `${line}\n`)
        .join(''),
    )
    const summary = process.env.GITHUB_STEP_SUMMARY
    if (!summary) return
    const table = summaryTable(this.command, this.cases, Number(statIfAny(summary)?.size ?? 0))
    try {
      appendFileSync(summary, table)
    } catch (error) {
      printWarning(hostError(`add to the step summary ${showHostPath(summary)}`, error).message)
    }
  }
}
