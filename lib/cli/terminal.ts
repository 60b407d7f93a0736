import { createInterface } from 'node:readline';

export interface Streams {
  stdin: NodeJS.ReadableStream;
  stdout: NodeJS.WritableStream;
  stderr: NodeJS.WritableStream & { isTTY?: boolean };
}

const CLEAR_LINE = '\r\x1b[2K';
/** In a log, a step that goes on gets a line this often. */
const LOG_EVERY_MS = 2000;

/** Progress and questions go to stderr, so that stdout holds the result alone. */
export class Terminal {
  private last = { step: '', at: 0 };

  constructor(private readonly streams: Streams) {}

  progress(step: string, detail = ''): void {
    const { stderr } = this.streams;
    if (!stderr.isTTY && step === this.last.step && Date.now() - this.last.at < LOG_EVERY_MS) return;
    this.last = { step, at: Date.now() };
    const line = detail ? `${step}: ${detail}` : step;
    stderr.write(stderr.isTTY ? CLEAR_LINE + line : `${line}\n`);
  }

  /** The line that was typed, or null if the input ended. */
  async ask(question: string): Promise<string | null> {
    this.streams.stderr.write(question);
    const lines = createInterface({ input: this.streams.stdin, terminal: false });
    try {
      const line = await lines[Symbol.asyncIterator]().next();
      return line.done ? null : line.value.trim();
    } finally {
      lines.close();
    }
  }

  print(text: string, stream: 'stdout' | 'stderr' = 'stdout'): void {
    if (this.streams.stderr.isTTY && this.last.step) this.streams.stderr.write(CLEAR_LINE);
    this.streams[stream].write(`${text}\n`);
  }
}
