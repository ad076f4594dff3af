/** The library's `html()`, which makes the page that shows a whole image. */
import { problemOf, tryOrUndefined } from '../errors.js'
import type { Diagnosis } from '../fsck/causes/diagnosis.js'
import { explainDiagnosis } from '../fsck/causes/explain.js'
import { renderMessage } from '../message.js'
import type { Assessment } from '../page/collect.js'
import { conclusionOf, isInDoubt, type Verdict } from '../probe/verdict.js'
import { asSentence } from '../text-format.js'
import { checkpoint } from '../volume/progress.js'
import { controlOf } from './arguments.js'
import { diagnosesOf, runFsck, withSuperblock } from './fsck.js'
import type { Handle } from './handle.js'
import type { HtmlOptions } from './types.js'

function assessmentOf(verdict: Verdict, problems: Assessment['problems'], diagnoses: Diagnosis[]): Assessment {
  return {
    problems,
    diagnoses: diagnoses.map((each) => ({ id: each.id, paragraphs: explainDiagnosis(each), blocks: each.blocks })),
    verdict: asSentence(conclusionOf(verdict)),
    isDialectInDoubt: isInDoubt(verdict),
  }
}

export async function html(handle: Handle, options: HtmlOptions): Promise<string> {
  const title = String(options.title ?? 'ouichefs image')
  const control = controlOf(options)
  return handle.mutex.runReader(async () => {
    const [collecting, pages] = await Promise.all([import('../page/collect.js'), import('../page/html.js')])
    await checkpoint(control)
    const truncation = tryOrUndefined(() => handle.volume())?.truncation
    if (truncation) {
      const problem = {
        severity: 'error',
        code: 'truncated',
        message: `${renderMessage(problemOf(truncation))}.`,
      } as const
      const { volume, verdict } = handle.confirmed()
      const assessment = assessmentOf(verdict, [problem], [])
      return pages.toHtml(await collecting.collectPageData(volume, assessment, title, control))
    }
    const run = runFsck(handle, 'read', {})
    const problems = withSuperblock(run, run.checkState.findings.list())
    const volume = handle.settings.viewName === undefined ? run.checkState.volume : handle.volume()
    const assessment = assessmentOf(run.verdict, problems, diagnosesOf(run))
    return pages.toHtml(await collecting.collectPageData(volume, assessment, title, control))
  })
}
