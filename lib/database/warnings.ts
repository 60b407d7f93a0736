import { Logger } from '@nestjs/common';
import { Cache } from './caches.js';

/** What the application was warned of since it started. The doctor lists it. */
export class Warnings {
  private readonly logger = new Logger('Snapshots');
  /** One that has been forgotten may be logged again. */
  private readonly messages = new Cache<string>('warnings');

  /** Logs the message, unless one was logged for this subject before. A message alone is its own subject. */
  once(subject: string, message = subject): void {
    if (this.messages.has(subject)) return;
    this.messages.set(subject, structuredClone(message));
    this.logger.warn(message);
  }

  all(): { subject: string; message: string }[] {
    return [...this.messages].reverse().map(([subject, message]) => ({ subject, message }));
  }
}
