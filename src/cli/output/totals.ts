import { counted, grouped } from '../../words.js'
import { flush, printNote } from './print.js'

/** The last line of a batch. `totals` has the number of images for each outcome. */
export function printTotals(images: number, totals: ReadonlyMap<string, number>, more = ''): void {
  flush()
  const counts = [...totals].map(([word, count]) => `${grouped(count)} ${word}`)
  printNote(`${counted(images, 'image')}: ${counts.join(', ')}${more}`)
}
