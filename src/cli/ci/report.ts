/** Collects a run's outcomes, for --junit and --github. */
import { appendFileSync } from 'node:fs'
import { stripVTControlCharacters } from 'node:util'
import { statIfAny } from '../../device/stat.js'
import { hostError, usage } from '../../errors.js'
import { showHostPath } from '../../platform.js'
import { refuseStandardStream } from '../input/standard-streams.js'
import { ClosedPipe, filterText, printUnfiltered, printWarning } from '../output/print.js'
import { requireApart, requirePlaceForReport, writeReport } from '../output/report-file.js'
import type { CommandContext } from '../run/context.js'
import { expandHome } from '../shell.js'
import { annotations, summaryTable, withoutCommands } from './github.js'
import { junitReport } from './junit.js'
import { caseOfError } from './result-to-test-case.js'
import type { TestCase } from './test-case.js'

export interface CiSettings {
  junit?: string
  github?: boolean
  isJson: boolean
}

export class CiReport {
  /** What a failure of the whole run is filed under, if the run is about one thing. */
  subject?: { file: string; name: string }
  private readonly cases: TestCase[] = []
  private readonly startedAt = Date.now()
  /** The report's path. It is set only once {@link claimPlace} has accepted it. */
  private junit: string | undefined

  constructor(
    private readonly command: string,
    private readonly settings: CiSettings,
  ) {
    if (settings.github) filterText((text) => withoutCommands(text, settings.isJson))
  }

  /** Refuses a place for the report that it couldn't write to, or that an image or another output has. */
  claimPlace(images: readonly string[], outputs: Record<string, string | undefined>): void {
    const { junit, github } = this.settings
    if (junit === undefined) return
    refuseStandardStream(junit, 'a JUnit report')
    requireApart('--junit', junit, {
      ...outputs,
      GITHUB_STEP_SUMMARY: github ? process.env.GITHUB_STEP_SUMMARY : undefined,
    })
    // The toolkit names undo files itself, so one may come to be there during the run.
    if (junit.endsWith('.undo')) throw usage('--junit names an undo file. Give the report a name that ends in .xml.')
    requirePlaceForReport(junit, { flag: '--junit', endings: ['.xml'], makesParents: true }, images)
    this.junit = junit
  }

  /** Adds a test case. Without `seconds`, it took all of the run so far. */
  add(each: TestCase, seconds = this.elapsedSeconds): void {
    const details = each.details.map((line) => stripVTControlCharacters(line))
    this.cases.push({ ...each, summary: stripVTControlCharacters(each.summary), details, seconds })
  }

  private get elapsedSeconds(): number {
    return (Date.now() - this.startedAt) / 1000
  }

  finish(): void {
    const { junit } = this
    const { github, isJson } = this.settings
    if (junit !== undefined) writeReport(junit, Buffer.from(junitReport(this.command, this.cases, this.elapsedSeconds)))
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

/**
 * Runs a command with the report that --junit or --github asks for, if any. The report starts before the flags are parsed,
 * so that not even a usage error leaves the last run's report in its place.
 */
export async function withCiReport<T>(
  { id, line, reporter }: CommandContext,
  run: (ci: CiReport | undefined) => Promise<T>,
): Promise<T> {
  const { values, operands } = line
  if (!values.has('junit') && !values.has('github')) return run(undefined)
  // A flag in place of the file's name is left for the parser to refuse.
  const junit = values.get('junit')?.startsWith('--') ? undefined : values.get('junit')
  const ci = new CiReport(id, { junit, github: values.has('github'), isJson: reporter.isJson })
  try {
    ci.claimPlace(
      operands.map(expandHome),
      Object.fromEntries(['undo', 'undo-dir', 'expect'].map((flag) => [`--${flag}`, values.get(flag)])),
    )
    return await run(ci)
  } catch (error) {
    if (!(error instanceof ClosedPipe)) {
      ci.add(caseOfError(id, reporter.describe(error), ci.subject?.file, ci.subject?.name))
    }
    throw error
  } finally {
    try {
      ci.finish()
    } catch (error) {
      if (!(error instanceof ClosedPipe)) reporter.fail(error)
    }
  }
}
