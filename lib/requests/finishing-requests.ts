import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Author, RequestNotes, Write } from '../database/scope.js';
import { waitAtShutdown } from '../database/shutdown.js';
import { currentAsyncContext } from './async-context.js';
import type { Enter } from './bind-result.js';

/** What is done with the writes of a request that has emitted no event. It must not reject. */
export type RecordRequest = (writes: Write[], author: Author | null) => Promise<void>;

/** The answer waits no longer for the snapshot. The request may itself hold the connection that the snapshot needs. */
const LONGEST_WAIT_MS = 1000;
/** Writes that are committed after their request has ended are gathered until none has come for this long. */
const QUIET_MS = 200;
/** If they keep coming, they are recorded after this long. */
const LONGEST_GATHERING_MS = 2000;

/** For `autoSnapshots`: follows each request to its end, and then has its writes recorded. */
export class FinishingRequests {
  /** Set by a later layer, before the first request. */
  record: RecordRequest | undefined;
  private readonly unrecorded = new Set<FollowedRequest>();
  private readonly recordings = new Set<Promise<void>>();

  /** Undefined while nothing records. */
  follow(): RequestNotes | undefined {
    return this.record && new FollowedRequest(this);
  }

  /** Before a shutdown. */
  async recordAll(): Promise<void> {
    for (const request of this.unrecorded) void this.finish(request);
    await waitAtShutdown('The snapshot of a request', Promise.all(this.recordings));
  }

  noteWrites(request: FollowedRequest): void {
    this.unrecorded.add(request);
  }

  finish(request: FollowedRequest): Promise<void> {
    this.unrecorded.delete(request);
    const writes = request.takeWrites();
    if (writes.length === 0 || request.hasEvent) return Promise.resolve();
    const record = (): Promise<void> => this.record!(writes, request.author ?? null);
    const recording = request.asWriter(record).finally(() => this.recordings.delete(recording));
    this.recordings.add(recording);
    return recording;
  }
}

class FollowedRequest implements RequestNotes {
  author?: Author | null;
  hasEvent = false;
  /** The async context of the last commit. The end of a request may be noticed in that of its socket. */
  asWriter: Enter = (work) => work();
  private writes: Write[] = [];
  private firstWriteAt = 0;
  private runningHandlers = 0;
  private isClosed = false;
  private quiet: NodeJS.Timeout | undefined;

  constructor(private readonly requests: FinishingRequests) {}

  addWrites(writes: Write[]): void {
    if (this.writes.length === 0) {
      this.firstWriteAt = performance.now();
      // An event of the request says nothing of what is written after its end.
      if (this.hasEnded) this.hasEvent = false;
    }
    for (const write of writes) this.writes.push(write);
    this.asWriter = currentAsyncContext();
    this.requests.noteWrites(this);
    if (!this.hasEnded) return;
    if (this.quiet && performance.now() - this.firstWriteAt > LONGEST_GATHERING_MS) return;
    clearTimeout(this.quiet);
    this.quiet = setTimeout(() => void this.requests.finish(this), QUIET_MS).unref();
  }

  beginHandler(isLast: boolean): () => Promise<void> {
    this.runningHandlers++;
    let isRunning = true;
    return async () => {
      if (!isRunning) return;
      isRunning = false;
      this.runningHandlers--;
      this.isClosed ||= isLast;
      if (!this.hasEnded || this.writes.length === 0) return;
      // An event that the handler has emitted as its last step may still be on its way to the Dispatcher.
      await nextTurn();
      await Promise.race([this.requests.finish(this), sleep(LONGEST_WAIT_MS, undefined, { ref: false })]);
    };
  }

  close(): void {
    this.isClosed = true;
    if (this.hasEnded && this.writes.length > 0) void this.requests.finish(this);
  }

  takeWrites(): Write[] {
    const { writes } = this;
    clearTimeout(this.quiet);
    this.quiet = undefined;
    this.writes = [];
    return writes;
  }

  /** A client may go away while the handler is still at work. */
  private get hasEnded(): boolean {
    return this.isClosed && this.runningHandlers === 0;
  }
}
