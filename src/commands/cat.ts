import { argumentList, imageArgument } from '../cli/flags.js'
import { ClosedPipe, printBytes } from '../cli/output.js'
import { ReadingCommand } from '../cli/reading-command.js'

export default class Cat extends ReadingCommand {
  static override summary = "Write files' content to standard output."
  static override enableJsonFlag = false

  static override examples = [
    { description: 'One file:', command: 'ouichefs cat disk.img /tiny' },
    { description: "A file whose name can't be typed, by its inode:", command: "ouichefs cat disk.img '<9>'" },
  ]

  static override args = { image: imageArgument, path: argumentList('Files in the image.') }

  async run(): Promise<void> {
    const { args } = await this.parse(Cat)
    await this.withImage(args.image, false, (image) => {
      for (const path of args.path) {
        try {
          printBytes(image.read(path, { onFault: this.onFault }))
        } catch (error) {
          if (error instanceof ClosedPipe) throw error
          this.fail(error)
        }
      }
    })
    this.faultReport()
  }
}
