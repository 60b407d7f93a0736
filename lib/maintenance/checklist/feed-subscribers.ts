import type { Advice } from './advice.js';
import type { Survey } from './survey.js';

interface Lag {
  name: string;
  changes: number;
  seconds: number;
  failures: number;
  error: string | null;
}

/** How far each subscriber of the change feed lags. */
export async function feedSubscribers({ query }: Survey): Promise<Advice[]> {
  const lags = await query<Lag>('SELECT * FROM snapshots.subscriber_lags()');
  return lags.map((lag) => ({
    topic: 'subscriber',
    subject: lag.name,
    message: messageOf(lag),
    lag: { changes: lag.changes, seconds: lag.seconds },
  }));
}

function messageOf({ name, changes, seconds, failures, error }: Lag): string {
  if (changes === 0) return `The subscriber ${name} has read the whole feed.`;
  const lag = `The subscriber ${name} lags by ${counted(changes, 'change')} and ${counted(seconds, 'second')}.`;
  if (failures > 0) return `${lag} Its handler has failed ${counted(failures, 'time')} in a row: ${error}`;
  if (error !== null) return `${lag} ${error}`;
  return (
    `${lag} Pruning spares what it has not read. If the lag grows, look for a handler that hangs. If the subscriber ` +
    'is no longer used, remove it with ChangeFeed.unsubscribe.'
  );
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
