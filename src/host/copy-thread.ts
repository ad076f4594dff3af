/**
 * The thread that copy-worker.ts starts. It only creates new files, and hands any that fail back to the main thread.
 */
import { parentPort } from 'node:worker_threads'
import type { Batch, Reply } from './copy-worker.js'
import { FileCreator } from './create-file.js'

const creator = new FileCreator()
const reply = (message: Reply): void => parentPort!.postMessage(message)

parentPort!.on('message', ({ memory, jobs }: Batch) => {
  const failed = jobs.flatMap((job, index) => {
    try {
      creator.create(job.path, [new Uint8Array(memory, job.offset, job.length)], job)
      return []
    } catch {
      return [index]
    }
  })
  reply({ failed, refusal: creator.refusal })
})
reply('ready')
