import { showPath, toUnicode } from '../format/names.js'
import type { ChangeResult, CreateOptions, Image } from '../library/types.js'
import { BaseCommand } from './base-command.js'
import { automaticEviction } from './policy-options.js'
import { changeLines } from './render/outcomes.js'

export type ChangeReport = ChangeResult & { image: string }

type ChangeFlags = { 'dry-run': boolean; undo?: string; 'dir-links'?: CreateOptions['dirLinks'] } & Partial<
  Parameters<typeof automaticEviction>[0]
>

/** put, mkdir, touch and rm: one change to one image. */
export abstract class ChangingCommand extends BaseCommand {
  protected async change(
    path: string,
    flags: ChangeFlags,
    apply: (image: Image, options: CreateOptions) => Promise<ChangeResult>,
  ): Promise<ChangeReport> {
    const evict = await automaticEviction({ evict: false, ...flags })
    const options = { ...this.changeOptions(flags), evict, dirLinks: flags['dir-links'] }
    const result = await this.withImage(path, !options.dryRun, (image) => apply(image, options))
    this.show(() => changeLines(showPath(path), result, typeof evict === 'object' ? evict.by : undefined))
    return { image: toUnicode(path), ...result }
  }
}
