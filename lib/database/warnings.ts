import { Logger } from '@nestjs/common';

/** Past this many, the oldest is forgotten, and may be logged again. */
const REMEMBERED = 1000;

/** What the application was warned of since it started. The doctor lists it. */
export class Warnings {
  private readonly logger = new Logger('Snapshots');
  private readonly messages = new Map<string, string>();

  /** Logs the message, unless one was logged for this subject before. A message alone is its own subject. */
  once(subject: string, message = subject): void {
    if (this.messages.has(subject)) return;
    this.messages.set(subject, message);
    if (this.messages.size > REMEMBERED) this.messages.delete(this.messages.keys().next().value!);
    this.logger.warn(message);
  }

  all(): { subject: string; message: string }[] {
    return [...this.messages].map(([subject, message]) => ({ subject, message }));
  }
}
