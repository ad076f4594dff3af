/** Puts a diagnosis into sentences, for the terminal, the CI reports and the page. */
import type { Diagnosis } from './diagnosis.js'

/** The evidence, and then the likely bug, or two numbered ones, each with where to look. */
export function explainDiagnosis({ evidence, bugs }: Diagnosis): string[] {
  if (bugs.length === 1) return [`The driver likely ${bugs[0].did}. ${evidence}`, `Look at ${bugs[0].lookAt}.`]
  return [
    `${evidence} The driver likely did one of these:`,
    ...bugs.map(({ did, lookAt }, index) => `${index + 1}. It ${did}. Look at ${lookAt}.`),
  ]
}
