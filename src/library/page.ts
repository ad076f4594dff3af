/** The library's `html()`, which makes the page that shows a whole image. */
import { problemOf, unlessRefused } from '../errors.js'
import type { Diagnosis } from '../fsck/causes/diagnose.js'
import { check } from '../fsck/check/check.js'
import { renderMessage } from '../message.js'
import type { Assessment, PageProblem } from '../page/data.js'
import { conclusionOf, isInDoubt, type Verdict } from '../probe/verdict.js'
import { checkpoint } from '../volume/progress.js'
import { asSentence } from '../text-format.js'
import { controlOf } from './arguments.js'
import { diagnosesOf, examine, withSuperblock } from './fsck.js'
import type { Handle } from './handle.js'
import type { HtmlOptions } from './types.js'

function assessmentOf(verdict: Verdict, problems: PageProblem[], diagnoses: Diagnosis[]): Assessment {
  return { problems, diagnoses, verdict: asSentence(conclusionOf(verdict)), isDialectInDoubt: isInDoubt(verdict) }
}

export async function html(handle: Handle, options: HtmlOptions): Promise<string> {
  const [title, control] = [String(options.title ?? 'ouichefs image'), controlOf(options)]
  return handle.queue.runReader(async () => {
    const [collecting, pages] = await Promise.all([import('../page/collect.js'), import('../page/html.js')])
    await checkpoint(control)
    const cut = unlessRefused(() => handle.volume())?.truncation
    if (cut) {
      const problem = { severity: 'error', code: cut.code, message: `${renderMessage(problemOf(cut))}.` } as const
      const { volume, verdict } = handle.confirmed()
      const assessment = assessmentOf(verdict, [problem], [])
      return pages.toHtml(await collecting.collectPageData(volume, undefined, assessment, title, control))
    }
    const examination = examine(handle, 'read', {})
    const problems = withSuperblock(examination, examination.survey.findings.list())
    const survey = handle.settings.viewName === undefined ? examination.survey : check(handle.volume())
    const assessment = assessmentOf(examination.verdict, problems, diagnosesOf(examination))
    return pages.toHtml(await collecting.collectPageData(survey.volume, survey, assessment, title, control))
  })
}
